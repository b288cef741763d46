"""Remove the objects that touch the border."""

__all__: list[str] = []
