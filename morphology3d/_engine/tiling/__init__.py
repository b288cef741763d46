"""Running a local operator: `out`, halos and Dask graphs."""
