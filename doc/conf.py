"""Sphinx configuration. Build with: sphinx-build -W doc doc/_build"""

import morphology3d

project = "morphology3d"
copyright = "2026, the morphology3d developers"
release = morphology3d.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "examples"]
default_role = "py:obj"
myst_heading_anchors = 3

autodoc_typehints = "none"
numpydoc_show_class_members = False
templates_path = ["_templates"]

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "ignore_pattern": r"(drawings|quickstart|volumes)\.py",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "within_subsection_order": "FileNameSortKey",
}

html_theme = "pydata_sphinx_theme"
html_title = "morphology3d"
html_show_sourcelink = False
html_theme_options = {"navigation_depth": 2}
