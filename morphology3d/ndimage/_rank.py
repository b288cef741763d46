"""Median, rank and percentile filters."""

__all__: list[str] = []
