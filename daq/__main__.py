"""`python -m daq` is the `t90` command."""

from daq.cli import main

main()
