"""What `t90 register` shows: in a terminal, as JSON and as a page."""
