"""The boundaries between labels."""

__all__: list[str] = []
