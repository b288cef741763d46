"""The median filter, as scikit-image has it."""

__all__: list[str] = []
