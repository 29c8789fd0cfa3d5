"""Files that state their values, times and places in other ways than CF's plainest, written by h5py, netCDF4 and GDAL."""

import datetime
import subprocess

import h5py
import netCDF4
import numpy as np
import pyproj
from cases import case, finish, places, random
from osgeo import gdal

gdal.UseExceptions()
WIDTH, HEIGHT = 30, 20
COLS, ROWS = np.meshgrid(np.arange(WIDTH), np.arange(HEIGHT))


def ms(*parts):
    return round(datetime.datetime(*parts, tzinfo=datetime.timezone.utc).timestamp() * 1000)


def unproject(crs, x, y):
    return pyproj.Proj(crs)(x, y, inverse=True)


def netcdf(name, variables, attributes={}, form="NETCDF4"):
    """Each variable is its dimensions, its values and its attributes."""
    with netCDF4.Dataset(name, "w", format=form) as file:
        file.setncatts(attributes)
        for key, (dimensions, values, own) in variables.items():
            values = np.asarray(values)
            for dimension, length in zip(dimensions, values.shape):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, length)
            variable = file.createVariable(key, str if values.dtype.kind == "U" else values.dtype, dimensions, fill_value=own.get("_FillValue"))
            variable.set_auto_maskandscale(False)
            variable.setncatts({k: v for k, v in own.items() if k != "_FillValue"})
            variable[...] = values.astype(object) if values.dtype.kind == "U" else values
    return name


AXES = {"lat": (["lat"], np.arange(HEIGHT) / 2, {"units": "degrees_north"}), "lon": (["lon"], np.arange(WIDTH) / 2, {"units": "degrees_east"})}
NOISE = random.normal(size=(HEIGHT, WIDTH)).astype("f4")

STERE = "+proj=stere +lat_0=90 +lon_0=10 +lat_ts=60 +ellps=WGS84"
for level, quantity in [("what", "DBZH"), ("dataset1/what", "RATE"), ("dataset1/data1/what", "ACRR")]:
    name, raw = f"odim-{quantity}.h5", random.integers(0, 256, (HEIGHT, WIDTH)).astype("u1")
    raw[0, :2] = 254, 255
    with h5py.File(name, "w") as file:
        file["dataset1/data1/data"] = raw
        file.require_group("what").attrs.update({"object": np.bytes_("COMP"), "date": np.bytes_("20240229"), "time": np.bytes_("235530"), "gain": 9.0})
        file.require_group(level).attrs.update({"quantity": np.bytes_(quantity), "gain": 0.25, "offset": -3.0, "nodata": 255.0, "undetect": 254.0})
        where = {"projdef": np.bytes_(STERE), "xscale": 1000.0, "yscale": 500.0}
        for corner, (col, row) in {"UL": (0, 0), "LR": (WIDTH, HEIGHT)}.items():
            where[f"{corner}_lon"], where[f"{corner}_lat"] = unproject(STERE, 1e5 + 1000 * col, -4e6 - 500 * row)
        file.require_group("where").attrs.update(where)
    values = np.select([raw == 255, raw == 254], [np.nan, np.nan if quantity == "DBZH" else 0], raw * 0.25 - 3)
    cells = places(STERE, lambda col, row: (1e5 + 1000 * (col + 0.5), -4e6 - 500 * (row + 0.5)), WIDTH, HEIGHT)
    case(name, values, places=cells, fields=[{"time": ms(2024, 2, 29, 23, 55, 30)}])

with h5py.File("half.h5", "w") as file:
    file["v"] = NOISE.astype("f2")
case("half.h5", NOISE.astype("f2"))
with h5py.File("slope.h5", "w") as file:
    file["v"] = COLS.astype("i2")
    file["v"].attrs.update({"Slope": 0.01, "Intercept": 0.0})
case("slope.h5", COLS, warning=r"calibration \(Slope\) that is not applied")

counts = (20 * (COLS + WIDTH * ROWS) - 1000).astype("i2")
for name, scale, limits, low, high in [
    ("physical", 0.25, {"valid_range": np.array([-100, 500], "f4")}, -400, 2000),
    ("backwards", -0.25, {"valid_min": -100.0, "valid_max": 50.0}, -200, 400),
    ("stored", 2.0**-13, {"valid_range": np.array([0, 10000], "f4")}, 0, 10000),
]:
    netcdf(f"range-{name}.nc", AXES | {"v": (["lat", "lon"], counts, {"scale_factor": scale} | limits)})
    case(f"range-{name}.nc", np.where((counts >= low) & (counts <= high), counts * scale + 0, np.nan))

UNITS = [
    "hours since 20240615",
    "hours since 20240615T1230",
    "hr since 2024-6-5 1:2:3.5",
    "days after 2024-06",
    "d from 2024",
    "weeks ref 2024-01-01",
    "minutes @ 2024-06-15 12:00 -6",
    "min since 2024-06-15 12:00 +0530",
    "3 hours since 2024-06-15T12Z",
    "msec since 2024-06-15 12:00:00 UTC",
    "kiloseconds since 1970-01-01",
    "Days Since 2000-01-01",
    "common_years since 2000-01-01",
]


def seconds_after(origin, units):
    wanted = f"seconds since {origin.isoformat(' ')}"
    return float(subprocess.check_output(["udunits2", "-H", f"1 ({units})", "-W", wanted], text=True).split(" = ")[1].split()[0])


for number, units in enumerate(UNITS):
    # udunits2 prints six digits, so it is asked again from ever nearer origins.
    origin = datetime.datetime(1970, 1, 1)
    for _ in range(2):
        origin += datetime.timedelta(seconds=round(seconds_after(origin, units)))
    time = ms(*origin.timetuple()[:6]) + round(1000 * seconds_after(origin, units))
    variables = AXES | {"time": (["time"], [1.0], {"units": units}), "v": (["time", "lat", "lon"], [NOISE], {})}
    case(netcdf(f"udunits-{number}.nc", variables), fields=[{"time": time}])

for name, clock, times in [
    ("numbers", (["time"], np.array([20240228, 20240229], "i4"), {"units": "YYYYMMDD"}), [ms(2024, 2, 28), ms(2024, 2, 29)]),
    ("text", (["time"], ["2024-02-28 06:00", "2024-02-29T06:00+01:00"], {}), [ms(2024, 2, 28, 6), ms(2024, 2, 29, 5)]),
]:
    case(netcdf(f"dates-{name}.nc", AXES | {"time": clock, "v": (["time", "lat", "lon"], [NOISE] * 2, {})}), fields=[{"time": t} for t in times])
for name, attributes, field in [
    ("acdd", {"time_coverage_start": "20240229T063000Z"}, {"time": ms(2024, 2, 29, 6, 30)}),
    ("gpm", {"FileHeader": "AlgorithmID=3IMERGHH;\nStartGranuleDateTime=2024-02-29T06:30:00.000Z;\n"}, {"time": ms(2024, 2, 29, 6, 30)}),
    ("unread", {"time_coverage_start": "spring"}, {"timeProblem": 'its time_coverage_start of "spring" is not understood'}),
]:
    case(netcdf(f"header-{name}.nc", AXES | {"v": (["lat", "lon"], NOISE, {})}, attributes), fields=[field])


def with_planes(name, lons, lats, attributes={}, **facts):
    planes = {"XLONG": (["y", "x"], lons, {"units": "degree_east"}), "XLAT": (["y", "x"], lats, {"units": "degree_north"})}
    cells = [[col, row, float(lons[row, col]), float(lats[row, col])] for col, row in [(0, 0), (WIDTH - 1, 1), (2, HEIGHT - 1)]]
    netcdf(name, planes | {"v": (["y", "x"], NOISE, {"coordinates": "XLONG XLAT"})}, attributes, "NETCDF3_CLASSIC")
    case(name, NOISE, **({"places": cells, "slack": 3e-5} | facts))


with_planes("planes-antimeridian.nc", (170.0 + COLS + 180) % 360 - 180, 60 - ROWS**1.3)
with_planes("planes-turned.nc", 10 + ROWS / 4, 40 + COLS / 8)
with_planes("planes-swath.nc", 10 + COLS / 4 + ROWS / 40, 40 + ROWS / 4, places=[], warning="swath")
WRF = {"TRUELAT1": -30.0, "TRUELAT2": -60.0, "STAND_LON": 150.0, "MOAD_CEN_LAT": -40.0, "DX": 9e3, "DY": 9e3}
WRF |= {"WEST-EAST_GRID_DIMENSION": WIDTH + 1, "SOUTH-NORTH_GRID_DIMENSION": HEIGHT + 1}
for number, terms in {1: "lcc +lat_1=-30 +lat_2=-60 +lat_0=-40", 2: "stere +lat_0=-90 +lat_ts=-30", 3: "merc +lat_ts=-30"}.items():
    crs = f"+proj={terms} +lon_0=150 +R=6370000"
    lons, lats = unproject(crs, 7e5 + 9e3 * COLS, -2e6 + 9e3 * ROWS)
    centre = dict(zip(["CEN_LON", "CEN_LAT"], unproject(crs, 7e5 + 4.5e3 * (WIDTH - 1), -2e6 + 4.5e3 * (HEIGHT - 1))))
    with_planes(f"wrf-{number}.nc", lons.astype("f4"), lats.astype("f4"), WRF | centre | {"MAP_PROJ": number})
    bare = netcdf(f"wrf-{number}-bare.nc", {"v": (["y", "x"], NOISE, {})}, WRF | centre | {"MAP_PROJ": number})
    case(bare, places=[[col, row, lons[row, col], lats[row, col]] for col, row in [(0, 0), (WIDTH - 1, 1)]], slack=1e-4)
with_planes("wrf-wrong.nc", lons + ROWS / 50, lats, WRF | centre | {"MAP_PROJ": 3}, places=[], warning="no regular grid")

METRES = {"y": (["y"], 5e6 - 30.0 * np.arange(HEIGHT), {}), "x": (["x"], 4e5 + 30.0 * np.arange(WIDTH), {})}
in_utm = places("EPSG:32633", lambda col, row: (4e5 + 30 * col, 5e6 - 30 * row), WIDTH, HEIGHT)
for name, own, whole in [
    ("rasterio", {"crs": "+init=epsg:32633"}, {}),
    ("salem", {}, {"pyproj_srs": "+proj=utm +zone=33 +datum=WGS84", "projection": "UTM"}),
    ("esri", {"esri_pe_string": pyproj.CRS(32633).to_wkt("WKT1_ESRI")}, {}),
    ("code", {}, {"projection": "Universal Transverse Mercator", "epsg": 32633}),
]:
    case(netcdf(f"crs-{name}.nc", METRES | {"v": (["y", "x"], NOISE, own)}, whole), places=in_utm)

source = gdal.GetDriverByName("MEM").Create("", WIDTH, HEIGHT, 2, gdal.GDT_Int16)
source.SetGeoTransform([4e5 - 15, 30, 0, 5e6 + 15, 0, -30])
source.SetProjection("EPSG:32633")
for number in [1, 2]:
    band = source.GetRasterBand(number)
    band.WriteArray(COLS)
    band.SetNoDataValue(number)
    band.SetScale(number / 4)
    band.SetUnitType("mm")
gdal.Translate("pam.tif", source, creationOptions=["PROFILE=BASELINE"])
stated = gdal.Open("pam.tif")
marks = [stated.GetRasterBand(number).GetNoDataValue() for number in [1, 2]]
case("pam.tif", [np.where(COLS == mark, np.nan, COLS * scale) for mark, scale in zip(marks, [0.25, 0.5])], places=in_utm, fields=[{"units": "mm"}] * 2)
gdal.SetConfigOption("GDAL_PAM_ENABLED", "NO")
gdal.Translate("world.tif", source, creationOptions=["PROFILE=BASELINE", "TFW=YES"])
with open("world.prj", "w") as file:
    file.write(pyproj.CRS(32633).to_wkt("WKT1_ESRI"))
case("world.tif", places=in_utm)
RAW = random.integers(0, 256, (HEIGHT, WIDTH)).astype("u1")
RAW[0, :2] = 0, 255


def geotiff(name, items, scale=None):
    file = gdal.GetDriverByName("GTiff").Create(name, WIDTH, HEIGHT, 1, gdal.GDT_Byte)
    file.SetMetadata(items)
    file.GetRasterBand(1).WriteRaster(0, 0, WIDTH, HEIGHT, RAW.tobytes())
    if scale:
        file.GetRasterBand(1).SetScale(scale)
    return name


for name, unit, offset, nothing in [("radar-dbz.tif", "dBZ", -32, np.nan), ("radar-mm.tif", "mm", 0, 0), ("radar-offset.tif", "mm", -0.3, 0)]:
    items = {"Observation time": 202406011200, "Gain": 0.5, "Offset": offset, "Nodata": 255, "Undetect": 0}
    xml = "".join(f'<Item name="{key}">{value}</Item>\n' for key, value in items.items()) + f'<Item name="Quantity" unit="{unit}">Radar</Item>'
    field = {"time": ms(2024, 6, 1, 12), "units": unit}
    if unit == "mm":
        xml += '<Item name="Accumulation time" unit="h">3</Item>'
        field["interval"] = {"from": ms(2024, 6, 1, 9), "to": field["time"]}
    geotiff(name, {"GDAL_METADATA": f"<GDALMetadata>{xml}</GDALMetadata>"})
    case(name, np.select([RAW == 255, RAW == 0], [np.nan, nothing], RAW * 0.5 + offset), fields=[field], notWarning="calibration")
case(geotiff("radar-plain.tif", {"gain": "2", "undetect": "0"}), np.where(RAW == 0, np.nan, RAW * 2.0))
case(geotiff("radar-scaled.tif", {"Gain": "2", "Undetect": "0"}, scale=2), np.where(RAW == 0, np.nan, RAW * 2.0))
for key in ["Gain", "Slope", "scale_factor", "dataset1_data1_what_gain"]:
    case(geotiff(f"unapplied-{key}.tif", {key: "0.5", "Offset": "0"}), RAW, warning=rf"calibration \({key}\) that is not applied")
case(geotiff("applied.tif", {"scale_factor": "0.5"}, scale=0.5), RAW * 0.5, notWarning="calibration")


def mapped(name, mapping, crs=None, origin=(3.9e6, 5.3e6), units="m", **facts):
    """Placed as pyproj places it."""
    x, y = origin[0] + np.arange(WIDTH) * (1000 if units == "m" else 0.01), origin[1] + np.arange(HEIGHT) * (1000 if units == "m" else 0.01)
    variables = {"x": (["x"], x, {"units": units}), "y": (["y"], y, {"units": units}), "crs": ([], np.int32(0), mapping)}
    netcdf(name, {**variables, "v": (["y", "x"], NOISE, {"grid_mapping": "crs"})}, form="NETCDF3_CLASSIC")
    case(name, places=places(crs or pyproj.CRS.from_cf(mapping), lambda col, row: (x[col], y[row]), WIDTH, HEIGHT), **facts)


TMERC = {"grid_mapping_name": "transverse_mercator", "longitude_of_central_meridian": 9.0, "latitude_of_projection_origin": 0.0, "scale_factor_at_central_meridian": 1.0, "false_easting": 3.5e6}
ELLIPSOIDS = """WGS 84, GRS 1980, CGCS2000, WGS 72, GRS 1967, GRS 1967 Modified, Australian National Spheroid, Airy 1830, Airy Modified 1849, Bessel 1841,
Bessel Modified, Clarke 1866, Clarke 1880 (RGS), Clarke 1880 (IGN), Clarke 1880 (Arc), Everest 1830 (1937 Adjustment), Everest 1830 Modified, Helmert 1906,
Hughes 1980, IAG 1975, International 1924, Krassowsky 1940, PZ-90, GRS 1980 Authalic Sphere, International 1924 Authalic Sphere, Clarke 1866 Authalic Sphere"""
for index, ellipsoid in enumerate(name.strip() for name in ELLIPSOIDS.split(",")):
    mapped(f"ellipsoid-{index}.nc", {**TMERC, "reference_ellipsoid_name": ellipsoid, "horizontal_datum_name": "unknown"}, notWarning="not known")
for meridian in "Athens Bern Bogota Brussels Ferro Jakarta Lisbon Madrid Oslo Paris Rome Stockholm".split():
    mapped(f"meridian-{meridian}.nc", {**TMERC, "prime_meridian_name": meridian})
BRITISH = {**TMERC, "longitude_of_central_meridian": -2.0, "latitude_of_projection_origin": 49.0, "scale_factor_at_central_meridian": 0.9996012717, "false_easting": 4e5, "false_northing": -1e5}
for index, names in enumerate([{"horizontal_datum_name": "OSGB_1936"}, {"geographic_crs_name": "OSGB36"}, {"horizontal_datum_name": "OSGB 1936", "reference_ellipsoid_name": "Airy 1830"}]):
    mapped(f"datum-{index}.nc", {**BRITISH, **names}, "EPSG:27700", (4e5, 3e5), slack=5e-5)
mapped("datum-degrees.nc", {"grid_mapping_name": "latitude_longitude", "horizontal_datum_name": "North American Datum 1927"}, "EPSG:4267", (-100, 40), "degrees", slack=1e-4)
mapped("numbers-first.nc", {**TMERC, "reference_ellipsoid_name": "Bessel 1841", "earth_radius": 6371000.0}, notWarning="not known")
mapped("unknown-name.nc", {**TMERC, "reference_ellipsoid_name": "Potato"}, pyproj.CRS.from_cf(TMERC), warning='reference_ellipsoid_name of "Potato" that is not known')
for name, earth, terms in [("sphere", {"earth_radius": 6371228.0}, "+R=6371228"), ("ellipsoid", {}, "+ellps=WGS84")]:
    mapping = {"grid_mapping_name": "lambert_cylindrical_equal_area", "longitude_of_central_meridian": 10.0, "scale_factor_at_projection_origin": 0.8, **earth}
    mapped(f"cea-{name}.nc", mapping, f"+proj=cea +lon_0=10 +k_0=0.8 {terms}")

finish()
