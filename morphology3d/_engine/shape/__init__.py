"""Chamfer distances, smoothing, hulls and skeletons."""
