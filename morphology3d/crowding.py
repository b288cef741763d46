"""Remove objects that lie close to others."""

__all__: list[str] = []
