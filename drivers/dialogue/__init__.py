"""Commands and replies: asking an instrument, staying in step with it, and doubting what it says."""
