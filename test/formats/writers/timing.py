"""Files that state intervals and calendars, with what cftime makes of them."""

import datetime

import cftime
import h5py
import netCDF4
import numpy as np
from cases import case, finish

UNITS = "days since 2023-01-01"
EDGES = np.array([[0.0, 31], [31, 58], [58, 90]])


def ms(days, calendar="standard"):
    date = cftime.num2date(days, UNITS, calendar)
    return round(datetime.datetime(*date.timetuple()[:6], tzinfo=datetime.timezone.utc).timestamp() * 1000)


def spans(edges, calendar="standard"):
    return [{"from": ms(a, calendar), "to": ms(b, calendar)} for a, b in edges]


def netcdf(name, times, bounds, along=("time",), clock={}, own={}, of_bounds={}, of_file={}):
    with netCDF4.Dataset(name, "w", format="NETCDF3_CLASSIC" if len(name) % 2 else "NETCDF4") as file:
        file.setncatts(of_file)
        for dimension, length in [*zip(along, np.shape(times)), ("nv", 2), ("y", 8), ("x", 8)]:
            file.createDimension(dimension, length)
        for key, dimensions, values, attributes in [
            ("time", along, times, {"units": UNITS, "bounds": "time_bnds", **clock}),
            ("time_bnds", (*along, "nv"), bounds, of_bounds),
            ("v", (*along, "y", "x"), 1, {"coordinates": "time", **own}),
        ]:
            variable = file.createVariable(key, "f8", dimensions)
            variable.setncatts(attributes)
            variable[...] = values
    return name


MIDDLES, NONE = EDGES.mean(axis=1), [None] * 3
for given, kept in [("365_day", "noleap"), ("360_day", "360_day"), ("366_day", "all_leap"), ("gregorian", None)]:
    edges = EDGES - (EDGES == 58)
    case(netcdf(f"{given}.nc", MIDDLES, edges, clock={"calendar": given}), intervals=spans(edges, given), calendar=kept)
case(netcdf("ends.nc", EDGES[:, 1], EDGES, own={"cell_methods": "area: time: mean"}), intervals=spans(EDGES), isDatedByEnds=True)
case(netcdf("starts.nc", EDGES[:, 0], EDGES, own={"cell_methods": "time: sum (comment: time: point) area: point"}), intervals=spans(EDGES))
case(netcdf("backwards.nc", MIDDLES[::-1], EDGES[::-1, ::-1]), intervals=spans(EDGES[::-1]))
case(netcdf("selected.nc", MIDDLES, EDGES), options={"select": {"time": 2}}, intervals=spans(EDGES[2:]))
case(netcdf("scalar.nc", 10, EDGES[0], along=()), intervals=spans(EDGES[:1]))
case(netcdf("hours.nc", MIDDLES, EDGES * 24, of_bounds={"units": "hours since 2023-01-01"}), intervals=spans(EDGES))
case(netcdf("runs.nc", [MIDDLES + 100, MIDDLES], [EDGES + 100, EDGES], along=("run", "step")), options={"select": {"run": 1, "step": 2}}, intervals=spans(EDGES[2:]))
case(netcdf("unwritten.nc", MIDDLES, np.ma.masked_equal(EDGES, 90)), intervals=[*spans(EDGES[:2]), None])
case(netcdf("no-length.nc", MIDDLES, np.stack([MIDDLES, MIDDLES], 1)), intervals=NONE)
case(netcdf("point.nc", EDGES[:, 1], EDGES, own={"cell_methods": "area: mean time: point"}), intervals=NONE)
case(netcdf("climatology.nc", MIDDLES, EDGES, clock={"climatology": "time_bnds"}), intervals=NONE)
case(netcdf("over-years.nc", MIDDLES, EDGES, own={"cell_methods": "time: mean within years time: mean over years"}), intervals=NONE)
case(netcdf("goes.nc", 10, EDGES[0], along=(), of_file={"platform_ID": "G16", "time_coverage_start": "2023-01-01T00:00:00Z"}), intervals=[None])

for quantity, version, units in [("ACRR", "2_2", "mm"), ("RATE", "2_4", "mm h-1"), ("HGHT", "2_3", "km"), ("HGHT", "2_4", "m")]:
    name = f"odim-{quantity}-{version}.h5"
    with h5py.File(name, "w") as file:
        file.attrs["Conventions"] = np.bytes_(f"ODIM_H5/V{version}")
        file["dataset1/data1/data"] = np.ones((8, 8), "u1")
        for group, texts in {
            "what": {"object": "COMP", "date": "20230102", "time": "000000"},
            "dataset1/what": {"startdate": "20230101", "starttime": "180000", "enddate": "20230102", "endtime": "000000"},
            "dataset1/data1/what": {"quantity": quantity},
        }.items():
            file.require_group(group).attrs.update({key: np.bytes_(text) for key, text in texts.items()})
    case(name, intervals=spans([(0.75, 1)]) if quantity == "ACRR" else [None], units=units)

finish()
