"""Files that are refused, each with the first values that it holds or the advice that it gets."""

import h5py
import numpy as np
from cases import case, finish
from osgeo import gdal

gdal.UseExceptions()
VALUES = np.arange(600).reshape(20, 30).astype("u1")


def copy(driver, name, options=[], kind=gdal.GDT_Byte):
    source = gdal.GetDriverByName("MEM").Create("", 30, 20, 1, kind)
    source.GetRasterBand(1).WriteArray(VALUES)
    gdal.GetDriverByName(driver).CreateCopy(name, source, options=options)
    case(name, first=[0, 1, 2, 3])


copy("PNG", "a.png")
copy("AAIGrid", "a.asc")
copy("ENVI", "a.dat")
copy("GTiff", "lzma.tif", ["COMPRESS=LZMA"])
copy("GTiff", "complex.tif", kind=gdal.GDT_CFloat32)

with h5py.File("external.h5", "w") as file:
    file.create_dataset("v", data=VALUES, external=[("external.bin", 0, 600)])
with h5py.File("virtual.h5", "w") as file:
    layout = h5py.VirtualLayout(VALUES.shape, "u1")
    layout[:] = h5py.VirtualSource("external.h5", "v", VALUES.shape)
    file.create_virtual_dataset("v", layout)
for name in ["external.h5", "virtual.h5"]:
    case(name, advice="h5repack -l CONTI IN OUT.nc")

with h5py.File("lzf.h5", "w") as file:
    file.create_dataset("v", data=VALUES // 50, compression="lzf")
case("lzf.h5", advice="needs that filter's HDF5 plugin")
with h5py.File("compound.h5", "w") as file:
    file["v"] = np.rec.fromarrays([VALUES, VALUES * 1.0], names="p,q")
case("compound.h5", advice="Write it again with each part")
finish()
