"""The max-tree."""
