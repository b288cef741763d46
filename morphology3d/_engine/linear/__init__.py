"""Linear filters, to SciPy's bits."""
