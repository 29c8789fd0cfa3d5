"""Writes a simulated full-disk L1b file, for benchmarks where the real samples are absent.

    simulate.py TARGET.nc BAND SIDE
"""

import sys

import netCDF4
import numpy as np

path, band, side = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
PATCH, FK1, FK2, SCALE = 512, 10800.0, 1393.0, 0.045


def fractal(seed, slope):
    noise = np.fft.fft2(np.random.default_rng(seed).normal(size=(PATCH, PATCH)))
    frequency = np.hypot(*np.meshgrid(*[np.fft.fftfreq(PATCH)] * 2)) + 1 / PATCH
    field = np.fft.ifft2(noise / frequency**slope).real
    return (field - field.mean()) / field.std()


# The bands share their clouds and ground. Band 7 is warmer by day, and has a few fires.
kelvin = 288 + 6 * fractal(1, 1.6) - 28 * np.maximum(0, fractal(2, 1.7) - 0.7) + 0.3 * fractal(band, 1)
if band == 7:
    kelvin += 9 + 40 * (fractal(3, 1) > 3.8)
counts = np.round(FK1 / np.expm1(FK2 / np.maximum(kelvin, 185)) / SCALE).astype("i2")

with netCDF4.Dataset(path, "w") as file:
    file.dataset_name = f"SIM_ABI-L1b-RadF-M6C{band:02}_G00_s20200010000000"
    step = 5424 * 56e-6 / side
    for name, sign in (("y", -1), ("x", 1)):
        file.createDimension(name, side)
        axis = file.createVariable(name, "i2", [name])
        axis[:] = np.arange(side)
        axis.setncatts({"units": "rad", "scale_factor": np.float32(sign * step), "add_offset": np.float32(sign * step * (1 - side) / 2)})
    rad = file.createVariable("Rad", "i2", ["y", "x"], zlib=True, complevel=1, shuffle=False, chunksizes=(226, 226), fill_value=16383)
    rad[:] = np.pad(counts, (0, side - PATCH), mode="wrap")
    rad.setncatts({"_Unsigned": "true", "scale_factor": np.float32(SCALE), "add_offset": np.float32(0), "grid_mapping": "goes_imager_projection"})
    for name, value in {"planck_fk1": FK1, "planck_fk2": FK2, "planck_bc1": 0, "planck_bc2": 1, "kappa0": 0.002}.items():
        file.createVariable(name, "f4")[...] = value
    file.createVariable("goes_imager_projection", "i4").setncatts({
        "grid_mapping_name": "geostationary",
        "perspective_point_height": 35786023.0,
        "semi_major_axis": 6378137.0,
        "semi_minor_axis": 6356752.31414,
        "latitude_of_projection_origin": 0.0,
        "longitude_of_projection_origin": -137.0,
        "sweep_angle_axis": "x",
    })
