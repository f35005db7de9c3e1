"""What `import daq` offers: the commands' own functions, with tables and warnings in place of printing."""
