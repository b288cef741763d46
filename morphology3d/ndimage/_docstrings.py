"""Parameter descriptions that many docstrings share, under SciPy's names."""

from morphology3d._api import docstrings

_PARAMETERS = {
    "binary_input": """input : array_like
    The image, which is set where it is not zero.""",
    "binary_structure": """structure : array_like, optional
    The structuring element, set where it is not zero. By default, the centre and the neighbours
    that share a face with it.""",
    "iterations": """iterations : int, optional
    How often to repeat each step. Below 1, until nothing changes.""",
    "mask": """mask : array_like, optional
    Only voxels where this is not zero may change.""",
    "binary_output": """output : ndarray, optional
    Receives the result. It may be `input` itself.""",
    "border_value": """border_value : {0, 1}, optional
    The value beyond the image's edges.""",
    "brute_force": """brute_force : bool, optional
    Has no effect: the algorithm is chosen from the input.""",
    "input": """input : array_like
    The image.""",
    "size": """size : int or sequence of int, optional
    The sides of a box to use as the footprint.""",
    "footprint": """footprint : array_like, optional
    The neighbourhood, where this is not zero. It takes the place of `size`.""",
    "structure": """structure : array_like, optional
    The height of each element of the footprint, which is then full by default. Heights are added
    in the image's dtype, so integers wrap around: convert the image if they might overflow.""",
    "output": """output : ndarray or dtype, optional
    Receives the result, or names its dtype. By default, a new array of the input's dtype.""",
    "array_output": """output : ndarray, optional
    Receives the result, which is computed in its dtype. By default, in the input's.""",
    "mode": """mode : {"reflect", "constant", "nearest", "mirror", "wrap"}, optional
    How the image goes on beyond its edges. This may be a sequence with one per axis.
cval : scalar, optional
    The value beyond the edges in the mode "constant".""",
    "one_mode": """mode : {"reflect", "constant", "nearest", "mirror", "wrap"}, optional
    How the image goes on beyond its edges.
cval : scalar, optional
    The value beyond the edges in the mode "constant".""",
    "origin": """origin : int or sequence of int, optional
    Moves the centre of the neighbourhood from the index ``side // 2`` by this much.""",
    "axes": """axes : int or sequence of int, optional
    The axes to work along. By default, all.""",
    "weights": """weights : array_like
    The weight of each voxel of the neighbourhood.""",
    "axis": """axis : int, optional
    The axis to work along.""",
    "window": """size : int or sequence of int
    The length of the window.""",
    "sigma": """sigma : float or sequence of float
    The standard deviation, in voxels.""",
    "order": """order : int or sequence of int, optional
    Which derivative of the Gaussian to take.""",
    "truncate": """truncate : float, optional
    At how many standard deviations the weights end.
radius : int or sequence of int, optional
    At how many voxels they end, in the place of `truncate`.""",
    "groups": """input : array_like
    The values.
labels : array_like, optional
    The label of each. By default, all are one group.
index : int or array_like, optional
    The labels to measure. By default, all above zero are one group.""",
    "workers": docstrings.PARAMETERS["workers"],
}

shared = docstrings.filler(_PARAMETERS)
