"""NetCDF files with CF grid mappings and times, placed by PROJ and dated by cftime."""

import datetime

import cftime
import netCDF4
import numpy as np
import pyproj
from cases import case, finish, places
from osgeo import gdal
from systems import SYSTEMS, slack

gdal.UseExceptions()
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}


def write(name, x, y, x_attributes=EAST, y_attributes=NORTH, mapping=None, order=("y", "x"), edit=None, dtype="f8"):
    with netCDF4.Dataset(name, "w") as file:
        for axis, values, attributes in [("x", x, x_attributes), ("y", y, y_attributes)]:
            file.createDimension(axis, len(values))
            file.createVariable(axis, dtype, [axis])[:] = values
            file[axis].setncatts(attributes)
        variable = file.createVariable("v", "i2", order)
        if mapping:
            file.createVariable("crs", "i4").setncatts(mapping)
            variable.grid_mapping = "crs"
        if edit:
            edit(file)
    return name


def centres(crs, x, y):
    return places(crs, lambda col, row: (x[col], y[row]), len(x), len(y))


for name, (definition, lon, lat) in SYSTEMS.items():
    crs = pyproj.CRS(definition)
    if name == "paris-grads":
        continue
    x0, y0 = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(lon, lat)
    step = 0.01 if crs.is_geographic else 1000
    x, y = x0 + step * np.arange(9), y0 - 2 * step * np.arange(7)
    metres = crs.axis_info[0].unit_conversion_factor
    units = {"units": "degrees" if crs.is_geographic else "m"}
    unit = 1 if crs.is_geographic else metres
    mapping = crs.to_cf()
    write(f"{name}-wkt.nc", x * unit, y * unit, units, units, mapping)
    case(f"{name}-wkt.nc", places=centres(crs, x, y), slack=slack(crs))

    # The attributes alone, where they can say it all.
    bare = {key: value for key, value in mapping.items() if key != "crs_wkt" and (key == "grid_mapping_name" or "name" not in key)}
    if "grid_mapping_name" in bare and slack(crs) < 1e-4 and name not in ("south-african", "lcc-1sp", "malaysia") and unit == 1:
        case(write(f"{name}.nc", x, y, units, units, bare), places=centres(crs, x, y))
        if not crs.is_geographic:
            in_km = bare | {key: bare[key] / 1000 for key in ("false_easting", "false_northing")}
            write(f"{name}-km.nc", x / 1000, y[::-1] / 1000, {"units": "km"}, {"units": "km"}, in_km)
            case(f"{name}-km.nc", places=centres(crs, x, y[::-1]))
    if name in ("goes", "meteosat"):
        for units, factor in [({"units": "rad"}, 1), ({"units": "microradian"}, 1e6)]:
            angles = [axis * factor / mapping["perspective_point_height"] for axis in (x, y)]
            case(write(f"{name}-{units['units']}.nc", *angles, units, units, bare), places=centres(crs, x, y))
    if name in ("utm-south", "british", "lcc-sphere", "arctic", "modis", "wgs84", "goes", "new-york-feet"):
        source = gdal.GetDriverByName("MEM").Create("", 9, 7)
        source.SetProjection(crs.to_wkt()), source.SetGeoTransform([x0 - step / 2, step, 0, y0 + step, 0, -2 * step])
        gdal.Translate(f"{name}-gdal.nc", source, format="netCDF")
        case(f"{name}-gdal.nc", places=centres(crs, x, y[::-1]), slack=slack(crs))

lon, lat = 20 + 3.0 * np.arange(9), -10 + 2.0 * np.arange(7)
case(write("westwards.nc", lon[::-1], lat), places=centres(4326, lon[::-1], lat))
case(write("past-180.nc", lon + 330, lat), places=centres(4326, lon + 330, lat))
case(write("jump-at-180.nc", (lon + 330) % 360 - 180, lat), places=centres(4326, lon + 150, lat))
turned = places(4326, lambda col, row: (lon[row], lat[col]), 7, 9)
case(write("longitude-first.nc", lon, lat, order=("x", "y")), places=turned)
fine = 170 + 0.001 * np.arange(900)
case(write("float32-axes.nc", fine, lat, dtype="f4"), places=centres(4326, fine, lat), slack=2e-5)
case(write("one-row.nc", lon, [5]), places=[[4, 0, 32, 5]])
case(write("uneven.nc", lon, lat**3 / 20), places=centres(4326, lon, lat**3 / 20))
drifting = np.cumsum(0.1 + np.linspace(-0.0008, 0.0008, 900))
case(write("drifting.nc", drifting, lat), places=centres(4326, drifting, lat) + [[450, 0, drifting[450], lat[0]]])
METRES = {"units": "m"}
case(write("no-mapping.nc", lon * 1e4, lat * 1e5, METRES, METRES), places=[], warning="no CRS")
case("no-mapping.nc", options={"crs": "EPSG:3857"}, places=centres(3857, lon * 1e4, lat * 1e5))
rotated = [{"units": "degrees", "standard_name": f"grid_{axis}"} for axis in ("longitude", "latitude")]
case(write("rotated-without-its-pole.nc", lon, lat, *rotated), places=[], warning="no CRS")
case(write("unknown-mapping.nc", lon, lat, METRES, METRES, {"grid_mapping_name": "dymaxion"}), places=[], warning="dymaxion")


def own_coordinates(shift):
    def edit(file):
        for name, values, attributes in zip(["lon", "lat"], np.meshgrid(lon + shift, lat), [EAST, NORTH]):
            file.createVariable(name, "f4", ["y", "x"])[:] = values
            file[name].setncatts(attributes)

    return edit


case(write("agreeing.nc", lon, lat, edit=own_coordinates(0)), places=centres(4326, lon, lat), fields=[{"variable": "v"}])
case(write("contradicting.nc", lon, lat, edit=own_coordinates(0.5)), places=[], warning="contradict")

for number, (units, calendar, values) in enumerate(
    [
        ("hours since 1-1-1 00:00:0.0", "standard", [17_522_904, 17_700_000.5]),
        ("days since 1500-02-28", "gregorian", [2, 30_000, 40_000]),
        ("days since 0001-01-01", "proleptic_gregorian", [10, 738_000.25]),
        ("seconds since 1992-10-08 15:15:42.5 -06:00", "standard", [0, -1e6]),
        ("minutes since 2020-01-01T06:00:00Z", "standard", [0, 90]),
        ("milliseconds since 1970-01-01 00:00:00 UTC", "standard", [1.7e12, 1.7e12 + 1]),
        ("days since 1850-01-01", "noleap", [58, 59, 60_000.5]),
        ("days since 2001-01-01", "all_leap", [58, 60, 4000]),
        ("days since 1950-01-01", "360_day", [15, 57, 60, 20_000]),
        ("months since 1960-01-01", "360_day", [0.5, 700.5]),
        ("days since 1900-01-01", "julian", [1, 61, 40_000]),
    ]
):

    def edit(file):
        file.createDimension("time", len(values))
        file.createVariable("time", "f8", ["time"])[:] = values
        file["time"].setncatts({"units": units, "calendar": calendar})
        file.createVariable("w", "i2", ["time", "y", "x"])

    dates = [datetime.datetime.fromisoformat(date.isoformat() + "+00:00") for date in cftime.num2date(values, units, calendar)]
    fields = [{"time": round(date.timestamp() * 1000), "layer": f"times_{number}_w"} for date in dates]
    case(write(f"times-{number}.nc", lon, lat, edit=edit), options={"variable": "w"}, fields=fields)
finish()
