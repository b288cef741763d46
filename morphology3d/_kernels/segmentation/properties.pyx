"""Sums over the voxels of each label."""
