"""All that differs between POSIX and Windows. No other package asks which system it runs on.

Each module here is the interface to one job. What it needs of the system is in the module of the same
name in `posix` and in `windows`.
"""
