"""Components, their sources, what is unstated, coverage, and standards. Nothing here does I/O."""
