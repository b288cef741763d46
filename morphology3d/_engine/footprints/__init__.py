"""Footprints: drawn ones, those known by a formula, and how one is recognised in the other."""
