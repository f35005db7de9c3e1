"""Talks to instruments. Knows ohms and ratios, and no temperatures."""
