"""Sums of lines, one line at a time."""
