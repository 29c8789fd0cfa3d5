"""Writes five-minute scans of drifting waves, packed in 16 bits, as the variable `x`.

    sequence.py TARGET.nc SCANS SIDE
"""

import sys

import netCDF4
import numpy as np

scans, side = int(sys.argv[2]), int(sys.argv[3])
rows, cols = np.mgrid[:side, :side].astype("f4")
noise = np.random.default_rng(1).normal(0, 0.4, (16, side, side))
with netCDF4.Dataset(sys.argv[1], "w") as file:
    for name, size, units, step in (
        ("time", scans, "minutes since 2024-01-01", 5),
        ("lat", side, "degrees_north", 0.02),
        ("lon", side, "degrees_east", 0.02),
    ):
        file.createDimension(name, size)
        axis = file.createVariable(name, "f8", [name])
        axis.units, axis[:] = units, np.arange(size) * step
    values = file.createVariable("x", "i2", ["time", "lat", "lon"], chunksizes=(1, side, side))
    values.scale_factor, values.add_offset, values.units = np.float32(0.05), np.float32(260), "K"
    for scan in range(scans):
        values[scan] = 260 + 30 * np.sin((cols + 2 * scan) / 70) * np.cos((rows - scan) / 90) + noise[scan % 16]
