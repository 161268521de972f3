"""Adapters to Pillow, imageio, numcodecs and Zarr. Each module imports only its own library."""
