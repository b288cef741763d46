"""Operators that look no further than a footprint, with a folder for each method."""
