"""Morphology by thresholded convolutions."""
