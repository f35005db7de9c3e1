"""What `t90 report` and `t90 tpw` make of a log. See docs/report.md."""
