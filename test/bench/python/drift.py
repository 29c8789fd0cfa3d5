"""Writes a sequence of 96 files in which a real GOES scene drifts east by two cells a scan.

    drift.py SOURCE.nc FOLDER
"""

import os
import shutil
import sys

import netCDF4
import numpy as np

source, folder = sys.argv[1:]
os.mkdir(folder)
for scan in range(96):
    path = shutil.copyfile(source, f"{folder}/{scan:02}.nc")
    with netCDF4.Dataset(path, "a") as file:
        file.set_auto_maskandscale(False)
        counts = file["Rad"][:]
        # Space stays where it is, and the cells that come out of it take the value that was there.
        space, moved = counts == file["Rad"]._FillValue, np.roll(counts, 2 * scan, 1)
        file["Rad"][:] = np.where(space | (moved == file["Rad"]._FillValue), counts, moved)
