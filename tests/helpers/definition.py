"""Erosion and dilation by their definition, in plain NumPy: the tests' oracle."""

import numpy as np

MODES = ("reflect", "constant", "nearest", "mirror", "wrap", "max", "min", "ignore")
# What np.pad calls each of SciPy's modes.
PAD_MODES = {
    "constant": "constant",
    "reflect": "symmetric",
    "mirror": "reflect",
    "nearest": "edge",
    "wrap": "wrap",
}


def limits(dtype):
    if dtype.kind == "f":
        return -np.inf, np.inf
    return (False, True) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)


def extreme_over(image, offsets, maximum, mode="reflect", cval=0):
    """The maximum or minimum of image[x + offset], with scikit-image's modes."""
    lowest, highest = limits(image.dtype)
    ignored = lowest if maximum else highest
    fill = {"constant": cval, "max": highest, "min": lowest, "ignore": ignored}.get(mode)
    reach = np.abs(offsets).max(axis=0)
    widths = [(r, r) for r in reach]
    plain = image != 0 if image.dtype == bool else image
    if fill is None:
        # One axis at a time, by index: np.pad itself is slow on wide margins.
        index = [
            np.pad(np.arange(n), r, PAD_MODES[mode])
            for n, r in zip(image.shape, reach, strict=True)
        ]
        padded = plain[np.ix_(*index)]
    else:
        padded = np.pad(plain, widths, constant_values=np.array(fill, image.dtype))
    result = np.full(image.shape, ignored, image.dtype)
    for corner in offsets + reach:
        window = padded[tuple(slice(c, c + n) for c, n in zip(corner, image.shape, strict=True))]
        with np.errstate(invalid="ignore"):
            (np.maximum if maximum else np.minimum)(result, window, out=result)
    return result


def offsets_of(footprint):
    """The offsets that scikit-image's gray functions read from an array."""
    return np.argwhere(footprint) - (np.array(footprint.shape) - 1) // 2


def dilation(image, footprint, mode="reflect", cval=0):
    return extreme_over(image, offsets_of(footprint), True, mode, cval)


def erosion(image, footprint, mode="reflect", cval=0):
    return extreme_over(image, offsets_of(footprint), False, mode, cval)


def opening(image, footprint, mode="reflect", cval=0):
    eroded = erosion(image, footprint, mode, cval)
    return extreme_over(eroded, -offsets_of(footprint), True, mode, cval)


def closing(image, footprint, mode="reflect", cval=0):
    dilated = dilation(image, footprint, mode, cval)
    return extreme_over(dilated, -offsets_of(footprint), False, mode, cval)


def saturated(values, dtype):
    """The nearest values that an integer dtype holds."""
    return np.clip(values, *limits(np.dtype(dtype))).astype(dtype)


def assert_same(actual, expected):
    """Equal in dtype, shape and values, NaN included."""
    assert actual.dtype == expected.dtype
    np.testing.assert_array_equal(actual, expected, strict=True)
