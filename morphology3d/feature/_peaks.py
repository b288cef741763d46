"""The coordinates of peaks."""

__all__: list[str] = []
