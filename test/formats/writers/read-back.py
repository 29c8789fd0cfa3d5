"""What GDAL makes of the GeoTIFFs named in the arguments."""

import sys

import numpy as np
import pyproj
from cases import cases, finish, places
from osgeo import gdal

gdal.UseExceptions()
for path in sys.argv[1:]:
    file = gdal.Open(path)
    band, system = file.GetRasterBand(file.RasterCount), file.GetSpatialRef()
    to_xy = lambda col, row: gdal.ApplyGeoTransform(file.GetGeoTransform(), col + 0.5, row + 0.5)
    crs = system and pyproj.CRS(system.ExportToWkt(["FORMAT=WKT2_2019"]))
    last = band.ReadAsArray(0, file.RasterYSize - 1, min(file.RasterXSize, 9), 1)[0]
    cases.append(
        {
            "places": places(crs, to_xy, file.RasterXSize, file.RasterYSize) if crs else [],
            "lastRow": [None if np.isnan(value) else float(value) for value in last],
            "units": band.GetUnitType(),
            "nodata": str(band.GetNoDataValue()),
        }
    )
finish()
