"""Checks input, analyses footprints, plans, and drives the kernels."""
