"""Writes a NetCDF file of daily steps whose chunks run along the whole of time.

    steps.py TARGET.nc STEPS
"""

import sys

import netCDF4
import numpy as np

steps = int(sys.argv[2])
with netCDF4.Dataset(sys.argv[1], "w") as file:
    for name, size, units in (("time", steps, "days since 2000-01-01"), ("lat", 80, "degrees_north"), ("lon", 120, "degrees_east")):
        file.createDimension(name, size)
        axis = file.createVariable(name, "f8", [name])
        axis.units, axis[:] = units, np.arange(size) * (1 if name == "time" else 0.25)
    values = file.createVariable("tas", "f4", ["time", "lat", "lon"], zlib=True, complevel=1, chunksizes=(steps, 10, 10))
    values[:] = np.random.default_rng(1).normal(280, 8, (steps, 80, 120)).round(1)
