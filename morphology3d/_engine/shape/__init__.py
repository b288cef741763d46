"""Smoothing, hulls and skeletons."""
