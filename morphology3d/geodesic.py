"""Openings, closings and hole filling by reconstruction."""

__all__: list[str] = []
