"""The region around a seed."""

__all__: list[str] = []
