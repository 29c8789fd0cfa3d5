"""What the writers share. Each prints a JSON list of cases; NAME.f64 holds a case's values, with NaN for nodata."""

import json
import warnings

import numpy as np
import pyproj

warnings.simplefilter("ignore")
random = np.random.default_rng(7)
cases = []


def samples(dtype, shape, bits=None):
    """Noise over a type's whole range (half of it for 64-bit integers), with its extremes, and a flat patch that compresses."""
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        values = (random.normal(size=shape) * 1000).astype(dtype)
        extremes = [np.nan, -0.0]
    else:
        extremes = [0, 2**bits - 1] if bits else [np.iinfo(dtype).min, np.iinfo(dtype).max]
        extremes = [extreme // 2 if dtype.itemsize == 8 else extreme for extreme in extremes]
        values = random.integers(*extremes, size=shape, dtype=dtype.newbyteorder("="), endpoint=True)
    values[..., 5:20, 3:40] = 1
    values.flat[1], values.flat[-2] = extremes
    return values


def case(name, values=None, **facts):
    if values is not None:
        values = np.ma.filled(np.ma.asarray(values).astype("f8"), np.nan)
        values = values.reshape((-1, *values.shape[-2:]))
        values.tofile(name + ".f64")
        facts["shape"] = values.shape
    cases.append({"name": name, **facts})


def places(crs, to_xy, width, height):
    """[col, row, lon, lat] for three cells that no mirroring or turning maps onto each other."""
    to_lonlat = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    cells = [(0, 0), (width - 1, 1), (2, height - 1)]
    return [[col, row, *to_lonlat.transform(*to_xy(col, row))] for col, row in cells]


def finish():
    print(json.dumps(cases, allow_nan=False))
