"""Grow labels, as scikit-image does."""

__all__: list[str] = []
