"""Minkowski sums by surface propagation."""
