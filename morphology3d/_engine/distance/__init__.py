"""Euclidean distance maps, and the measures and label operators built on them."""
