"""Markers for the watershed, and the splitting of touching objects."""

__all__: list[str] = []
