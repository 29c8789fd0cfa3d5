"""GeoTIFFs in many coordinate systems, placed as GDAL and PROJ read them back."""


import pyproj
from cases import case, finish, places
from osgeo import gdal, osr
from systems import SYSTEMS, slack

gdal.UseExceptions()


def write(name, wkt, transform, options=(), point=False, **facts):
    file = gdal.GetDriverByName("GTiff").Create(name, 9, 7, 1, gdal.GDT_Byte, list(options))
    file.SetProjection(wkt)
    file.SetGeoTransform(transform)
    if point:
        file.SetMetadataItem("AREA_OR_POINT", "Point")
    file = None
    file = gdal.Open(name)
    crs = pyproj.CRS(file.GetSpatialRef().ExportToWkt(["FORMAT=WKT2_2019"]))
    to_xy = lambda col, row: gdal.ApplyGeoTransform(file.GetGeoTransform(), col + 0.5, row + 0.5)
    case(name, places=places(crs, to_xy, 9, 7), slack=slack(crs), **facts)


for name, (definition, lon, lat) in SYSTEMS.items():
    crs = pyproj.CRS(definition)
    x, y = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(lon, lat)
    step = 0.01 if crs.is_geographic else 1000
    transform = [x, step, 0, y, 0, -2 * step]
    system = osr.SpatialReference()
    system.SetFromUserInput(definition)
    wkt = system.ExportToWkt(["FORMAT=WKT2_2019"] if name in ("rotated-pole", "equal-earth") else [])
    write(f"{name}.tif", wkt, transform)
    if name not in ("rotated-pole", "goes", "paris-grads"):
        write(f"{name}-esri.tif", wkt, transform, ["GEOTIFF_KEYS_FLAVOR=ESRI_PE"])
    if definition.startswith("EPSG") and crs.is_projected:
        # Without its code, the system is spelt out in GeoKeys.
        spelt = {**crs.to_json_dict(), "name": "local"}
        del spelt["id"]
        write(f"{name}-keys.tif", pyproj.CRS(spelt).to_wkt(), transform)

UTM, DEGREES = (pyproj.CRS(code).to_wkt() for code in (32633, 4326))
write("pixel-is-point.tif", UTM, [4e5, 30, 0, 5e6, 0, -20], point=True)
write("rotated-pixel-is-point.tif", UTM, [4e5, 30, 7, 5e6, 11, -20], point=True)
write("south-up.tif", DEGREES, [10, 1, 0, -40, 0, 2])
write("zero-to-360.tif", DEGREES, [0, 40, 0, 70, 0, -20])
write("with-heights.tif", pyproj.CRS("EPSG:32633+5773").to_wkt(), [4e5, 30, 0, 5e6, 0, -20])

for name, wkt, warning in [
    ("no-crs.tif", "", "has no CRS.*--crs"),
    ("metres-as-degrees.tif", DEGREES, "cannot be degrees"),
    ("local.tif", 'LOCAL_CS["site",UNIT["metre",1]]', "no positions"),
]:
    file = gdal.GetDriverByName("GTiff").Create(name, 9, 7)
    file.SetProjection(wkt), file.SetGeoTransform([4e5, 30, 0, 5e6, 0, -20])
    file = None
    case(name, places=[], warning=warning)
    centres = places(UTM, lambda col, row: (4e5 + 30 * col + 15, 5e6 - 20 * row - 10), 9, 7)
    case(name, options={"crs": "EPSG:32633"}, places=centres)

file = gdal.GetDriverByName("GTiff").Create("control-points.tif", 9, 7)
file.SetGCPs([gdal.GCP(10, 50, 0, 0, 0), gdal.GCP(11, 50.2, 0, 9, 0), gdal.GCP(10, 49, 0, 0, 7)], DEGREES)
file = None
case("control-points.tif", places=[], warning="control points only")
finish()
