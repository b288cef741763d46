"""The fronts that users reach through the package itself, and what all fronts share."""
