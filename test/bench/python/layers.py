"""Writes the layers of differential.js: uneven times, holes, several types, and grids that differ and move.

    layers.py FOLDER
"""

import sys

import netCDF4
import numpy as np

random = np.random.default_rng(7)
minutes = np.cumsum(random.choice([5, 5, 5, 10], 30))


def write(name, times, kind, scale, cell, shape, shift=0):
    with netCDF4.Dataset(f"{sys.argv[1]}/{name}.nc", "w") as file:
        lat, lon = 40 - (np.arange(shape[0]) + 0.5) * cell, shift - 100 + (np.arange(shape[1]) + 0.5) * cell
        for axis, values, units in (("time", times, "minutes since 2024-01-01"), ("lat", lat, "degrees_north"), ("lon", lon, "degrees_east")):
            file.createDimension(axis, len(values))
            variable = file.createVariable(axis, "f8", [axis])
            variable.units, variable[:] = units, values
        cells = file.createVariable("v", kind, ["time", "lat", "lon"], fill_value=99)
        if scale:
            cells.scale_factor, cells.add_offset = np.float32(scale), np.float32(3)
        for step, time in enumerate(times):
            wave = np.outer(np.cos(lat * 1.3 + time / 70 + ord(name[0])), np.sin(lon * 0.9 + time / 50))
            noise = np.where(wave > 0.5, 0, random.random(shape) * 2)
            cells[step] = np.ma.masked_where((wave < -0.8) | (random.random(shape) < 0.002), np.round(20 + 18 * wave + noise, 1))


write("a", minutes, "i2", 0.1, 0.02, (400, 600))
write("b", np.delete(minutes, [4, 17, 18]), "i2", -0.25, 0.02, (400, 600))
write("c", minutes[::3], "f4", None, 0.05, (140, 200), 0.7)
write("d", minutes[:15], "u1", None, 0.04, (150, 270))
write("d_moved", minutes[15:], "u1", None, 0.04, (150, 270), 1.2)
