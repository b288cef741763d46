"""Footprints that are known by a formula, and how they are recognised in drawn ones."""
