"""Dask tasks, one module per stage, and the Zarr store they write. Only `load_results` is public."""
