"""The page and the summary that `t90 report` prints. See docs/guides/report.md."""
