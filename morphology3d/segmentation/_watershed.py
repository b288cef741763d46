"""The watershed."""

__all__: list[str] = []
