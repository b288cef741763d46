"""Balls and discs, as scikit-image builds them."""

__all__: list[str] = []
