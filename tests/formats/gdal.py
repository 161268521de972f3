"""TIFF files as GDAL writes and reads them."""

import warnings

import numpy as np
import pytest

rasterio = pytest.importorskip("rasterio")

TILES = {"tiled": True, "blockxsize": 16, "blockysize": 16}
STRIPS = {"blockysize": 16}


def opened(file, *mode, **profile):
    with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
        return file.open(*mode, **profile)


def write(image, *, only=None, mask=None, **options):
    """A file of the `(H, W, C)` image. With `only`, the blocks outside those slices are omitted."""
    height, width, count = image.shape
    profile = {"driver": "GTiff", "height": height, "width": width, "count": count, "dtype": image.dtype.name}
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.MemoryFile() as file:
        with opened(file, **profile, **options, sparse_ok=only is not None) as dataset:
            rows, columns = only or np.s_[0:height, 0:width]
            window = (rows.start, rows.stop), (columns.start, columns.stop)
            if image[rows, columns].size:
                dataset.write(np.moveaxis(image[rows, columns], -1, 0), window=window)
            if mask is not None:
                dataset.write_mask(mask)
        return file.read()


def read(data):
    """The `(H, W, C)` samples, the mask of each band, and the nodata values as text."""
    with rasterio.MemoryFile(data) as file, opened(file) as dataset:
        return np.moveaxis(dataset.read(), 0, -1), dataset.read_masks(), str(dataset.nodatavals)
