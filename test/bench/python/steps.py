"""Writes a NetCDF file of daily steps whose chunks run along the whole of time.

At 3,650 steps its values take 946 MB, many times what a worker keeps in memory.

    steps.py TARGET.nc STEPS
"""

import sys

import netCDF4
import numpy as np

steps = int(sys.argv[2])
with netCDF4.Dataset(sys.argv[1], "w") as file:
    for name, size, units in (("time", steps, "days since 2000-01-01"), ("lat", 180, "degrees_north"), ("lon", 360, "degrees_east")):
        file.createDimension(name, size)
        axis = file.createVariable(name, "f8", [name])
        axis.units, axis[:] = units, np.arange(size) * (1 if name == "time" else 0.25)
    values = file.createVariable("tas", "f4", ["time", "lat", "lon"], zlib=True, complevel=1, chunksizes=(steps, 20, 20))
    random = np.random.default_rng(1)
    for row in range(0, 180, 20):
        values[:, row : row + 20] = random.normal(280, 8, (steps, 20, 360)).round(1)
