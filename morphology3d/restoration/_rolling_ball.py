"""The background of an image, by a rolling ball."""

__all__: list[str] = []
