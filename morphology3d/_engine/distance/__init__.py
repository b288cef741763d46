"""Euclidean and chamfer distance maps, and their metrics."""
