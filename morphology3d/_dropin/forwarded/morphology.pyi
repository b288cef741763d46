from skimage.morphology import *

__all__ = [
    "diamond", "ellipse", "footprint_from_sequence", "footprint_rectangle", "mirror_footprint",
    "octagon", "octahedron", "pad_footprint", "star",
]  # fmt: skip
