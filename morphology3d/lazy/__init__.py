"""Label, fill and measure Dask and Zarr arrays that are larger than memory."""
