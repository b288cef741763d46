"""Thickness, series of openings, and balls on labels."""
