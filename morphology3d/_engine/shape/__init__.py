"""Chamfer distances, hulls and skeletons."""
