"""The commonest label under a footprint."""

__all__: list[str] = []
