"""What netCDF4 and GDAL make of the variable v in the NetCDF files named in the arguments."""

import sys

import netCDF4
import numpy as np
from cases import cases, finish
from osgeo import gdal

gdal.UseExceptions()
for path in sys.argv[1:]:
    with netCDF4.Dataset(path) as file:
        v, dataset = file["v"], gdal.Open(f'NETCDF:"{path}":v')
        attributes = {key: v.getncattr(key) for key in v.ncattrs() if key != "_FillValue"}
        cases.append(
            {
                "type": str(v.dtype),
                "values": v[:].ravel().tolist(),
                "gdalType": gdal.GetDataTypeName(dataset.GetRasterBand(1).DataType).lower(),
                **{key: value if isinstance(value, str) else [str(value.dtype), *np.ravel(value).tolist()] for key, value in attributes.items()},
            }
        )
finish()
