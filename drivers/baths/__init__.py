"""Baths and dry blocks: reading them, and writing their set point. See docs/reference/baths.md."""
