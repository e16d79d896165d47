"""Many plans at once, on Dask."""
