"""Balls on masks, by thresholded distances."""
