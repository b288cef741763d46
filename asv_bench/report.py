"""Write the measured tables and plots of the manual and the README, from one file of asv results.

Without that file as its argument, it prints the pattern of the benchmarks that it needs.
"""

import itertools
import json
import math
import re
import sys
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "doc" / "measured"
PAGES = [ROOT / "README.md", ROOT / "doc" / "performance.md"]
NAMES = {"skimage": "scikit-image", "scipy": "SciPy", "diplib": "DIPlib"}
LIBRARIES = ["morphology3d", *NAMES]

NEEDED = [
    "local.flat.(Footprints|Copy|Radius|Threads|Zonohedra.time|Working)",
    "LargeRadius",
    "Pipelines",
    "^local.planner",
]

# The title, the benchmark, the peer's name, and the benchmark's parameters for that peer.
OTHERS = [
    ("Distance map, 128³", "distance.DistanceMap.time_distance", "SciPy", "scipy", "cubic"),
    ("The same, with a `sampling`", "distance.NearestVoxel.time_transform", "SciPy", "scipy", "sampling"),
    ("`isotropic_closing`, radius 30, 96³", "distance.Isotropic.time_closing", "scikit-image", "skimage", "30"),
    ("`ndimage.label`, 128³", "connected.Components.time_label", "SciPy", "peer"),
    ("`binary_fill_holes`, 128³", "connected.Components.time_fill_holes", "SciPy", "peer"),
    ("`remove_small_objects`, 128³", "connected.Components.time_remove_small_objects", "scikit-image", "peer"),
    ("`reconstruction`, uint8 80³", "connected.Reconstruction.time_reconstruction", "scikit-image", "peer", "uint8"),
    ("`binary_dilation`, 10 iterations, 128³", "ndimage.Binary.time_dilation_10_times", "SciPy", "scipy.ndimage"),
    ("Non-flat 7³ structure, uint8 80³", "ndimage.NonFlat.time_dilation", "SciPy", "scipy.ndimage", "uint8"),
    ("`area_opening`, uint8 40³", "max_tree.Operators.time_area_opening", "scikit-image", "peer"),
    ("`peak_local_max`, 160³", "segmentation.PeakLocalMax.time_peak_local_max", "scikit-image", "skimage", "7"),
    ("`watershed` of a distance map, 160³", "segmentation.Watershed.time_watershed", "scikit-image", "skimage", "distance"),
    ("`label_properties`, 128³", "label_properties.Table.time_label_properties", "scikit-image", "peer"),
    ("`skeletonize`, 96³", "shape.Skeletonize.time_skeletonize", "scikit-image", "skimage"),
    ("`convex_hull_image`, 64³", "shape.ConvexHull.time_image", "scikit-image", "skimage"),
    ("`erosion` of 32 x 32", "local.flat.Overhead.time_erosion_32_by_32", "scikit-image", "skimage"),
]  # fmt: skip

JOBS = {
    "split_pores": "Split pores: distance map, peaks, watershed",
    "segment_nuclei": "Segment nuclei: median, threshold, watershed",
    "measure_particles": "Measure particles: median, opening, `regionprops` solidity",
    "mask_an_organ": "Mask an organ: median, largest part, closing",
    "compare_surfaces": "Compare two surfaces: distances on anisotropic voxels",
    "remove_background": "Find spots: rolling ball, labels, `expand_labels`",
}


class Results:
    def __init__(self, path):
        self.file = json.loads(Path(path).read_text())

    def __getitem__(self, benchmark):
        """Map each tuple of parameters, as text, to its value. Skipped cases are left out."""
        row = dict(zip(self.file["result_columns"], self.file["results"][benchmark], strict=False))
        cases = itertools.product(*[[text.strip("'") for text in axis] for axis in row["params"]])
        pairs = zip(cases, row["result"], strict=True)
        return {case: value for case, value in pairs if value is not None and not math.isnan(value)}


def number(value):
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def milliseconds(seconds):
    return "not run" if seconds is None else f"{number(seconds * 1e3)} ms"


def table(name, header, rows):
    """Replace the table that follows the comment with this name."""
    lines = [header, ["---"] * len(header), *rows]
    text = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    marked = re.compile(rf"(?<=<!-- measured: {name} -->\n\n)(\|.*\n)+")
    for page in PAGES:
        page.write_text(marked.sub(text, page.read_text(encoding="utf-8")), encoding="utf-8")


def pipelines(results):
    times, rows = results["pipelines.Pipelines.time_job"], []
    for job, title in JOBS.items():
        before, after = times[job, "peers"], times[job, "accelerated"]
        rows.append(
            [
                title,
                milliseconds(before),
                f"**{milliseconds(after)}**",
                f"{number(before / after)}x",
            ]
        )
    table("pipelines", ["Job", "As written", "Accelerated", "Gain"], rows)


def footprints(results):
    times, rows = results["local.flat.Footprints.time_dilation"], []
    for footprint in dict.fromkeys(case[0] for case in times):
        ours, *peers = [times.get((footprint, library)) for library in LIBRARIES]
        cells = [milliseconds(t) + (f" ({number(t / ours)}x)" if t else "") for t in peers]
        rows.append([footprint, f"**{milliseconds(ours)}**", *cells])
    rows.append(
        ["copying the array", milliseconds(results["local.flat.Copy.time_copy"][()]), "", "", ""]
    )
    headline = [
        [row[0], *row[1:3], row[4]] for row in rows if row[0] in ("box 31", "ball 5", "ball 15")
    ]
    table("headline", ["Footprint", "morphology3d", "scikit-image", "DIPlib"], headline)
    table("footprints", ["Footprint", "morphology3d", *NAMES.values()], rows)


def others(results):
    rows = []
    for title, benchmark, peer, parameter, *rest in OTHERS:
        times = results[benchmark]
        (ours,) = [
            t for case, t in times.items() if [p for p in case if "morphology3d" not in p] == rest
        ]
        (theirs,) = [t for case, t in times.items() if sorted(case) == sorted([parameter, *rest])]
        rows.append(
            [
                title,
                f"**{milliseconds(ours)}**",
                f"{peer} {milliseconds(theirs)} ({number(theirs / ours)}x)",
            ]
        )
    table("others", ["Call", "morphology3d", "Peer"], rows)


def scaling(results):
    threads, solids = (
        results["local.flat.Threads.time_dilation"],
        results["local.flat.Zonohedra.time_dilation"],
    )
    balls, memory = (
        results["distance.LargeRadius.time_dilation"],
        results["local.flat.WorkingMemory.track_beyond_output"],
    )
    most = {
        name: max(v for case, v in memory.items() if case[0] == name)
        for name in ("dilation", "opening")
    }
    rows = [
        ("`ball(15)` on 256³: one thread over two", threads["256", "1"] / threads["256", "2"]),
        ("The same, time per voxel: 552³ over 256³", threads["552", "2"] / threads["256", "2"] * (256 / 552) ** 3),
        ("Zonohedron on uint8 512³: radius 64 over 16", solids["64",] / solids["16",]),
        ('`method="distance"` on 512³: radius 100 over 25', balls["body", "100"] / balls["body", "25"]),
        ("Dilation of 640³: working memory over the input's size", most["dilation"]),
        ("Opening of 640³: the same", most["opening"]),
        ('Time of "auto" over the best forced method, in 59 cases: median', results["local.planner.Regret.track_median"][()]),
        ("The same: worst", results["local.planner.Regret.track_worst"][()]),
    ]  # fmt: skip
    table("scaling", ["Ratio", "Value"], [[title, f"{value:.2f}"] for title, value in rows])


def plot(name, values, panels, curves, across):
    """Draw `values`, keyed by (panel, position, curve), with a panel each."""
    figure = Figure(figsize=(9, 3.3 * len(panels) / 2), layout="constrained")
    grid = figure.subplots(len(panels) // 2, 2, sharey=True).flat
    for axes, (panel, title) in zip(grid, panels.items(), strict=True):
        for curve in curves:
            points = [
                (int(x), t * 1e3) for (p, x, c), t in values.items() if (p, c) == (panel, curve)
            ]
            axes.loglog(
                [x for x, _ in points], [t for _, t in points], "o-", label=NAMES.get(curve, curve)
            )
        ticks = sorted({int(x) for _, x, _ in values})
        axes.set(title=title, xlabel=across, xticks=ticks, xticklabels=ticks)
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    for axes in figure.axes[::2]:
        axes.set_ylabel("milliseconds")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=len(curves))
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
        figure.savefig(FOLDER / f"{name}.svg", metadata={"Date": None})


def main(path):
    results = Results(path)
    footprints(results)
    pipelines(results)
    others(results)
    scaling(results)
    by_radius = {
        (d, r, who): t for (r, d, who), t in results["local.flat.Radius.time_dilation"].items()
    }
    plot(
        "radius",
        by_radius,
        {"uint8": "Gray, uint8", "bool": "Binary"},
        LIBRARIES,
        "radius of the ball",
    )
    panels = {
        "porous round": "Porous image, ball",
        "porous boxy": "Porous image, box",
        "porous scattered": "Porous image, scattered footprint",
        "sparse blobs": "A few points, ragged footprint",
    }
    methods = ["chords", "lines", "distance", "surface", "fft"]
    plot(
        "methods",
        results["local.planner.Methods.track_dilation"],
        panels,
        methods,
        "side of the footprint",
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        main(sys.argv[1])
    else:
        print("|".join([*NEEDED, *(benchmark for _, benchmark, *_ in OTHERS)]))
