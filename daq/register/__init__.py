"""The laboratory's standards, their checks, and the certificates that relied on them."""
