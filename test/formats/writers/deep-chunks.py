"""Series whose chunks hold every step, and which are several times what a reader keeps in memory."""

import netCDF4
import numpy as np
from cases import case, finish

SIZES = {"time": 400, "y": 200, "x": 250}
for name, order in [("time-first.nc", ("time", "y", "x")), ("time-last.nc", ("y", "x", "time"))]:
    with netCDF4.Dataset(name, "w") as file:
        for dimension, size in SIZES.items():
            file.createDimension(dimension, size)
        file.createVariable("time", "i4", ["time"])[:] = np.arange(SIZES["time"])
        file["time"].units = "days since 2020-01-01"
        chunks = [{"time": 400, "y": 100, "x": 125}[dimension] for dimension in order]
        at = dict(zip(order, np.ogrid[tuple(slice(SIZES[dimension]) for dimension in order)]))
        file.createVariable("v", "f8", order, chunksizes=chunks, zlib=True, complevel=1)[:] = 4.0 * at["time"] + 2 * (at["y"] % 2) + at["x"] % 2
    case(name)
finish()
