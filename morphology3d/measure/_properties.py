"""A table of the sizes, shapes and intensities of labelled objects."""

__all__: list[str] = []
