"""Operators that are not local, on Dask arrays."""
