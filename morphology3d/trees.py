"""The max-tree, and the filters by area and diameter that it serves."""

__all__: list[str] = []
