"""NetCDF files of every version, type, filter and layout. The values are those that netCDF4 reads back."""

import itertools

import netCDF4
import numpy as np
from cases import case, finish, samples

SIZES = {"time": 3, "level": 2, "y": 37, "x": 53}


def write(name, dtype, dimensions=("y", "x"), version="NETCDF4", attributes={}, unlimited=False, edit=None, **layout):
    path = layout.pop("variable", "v")
    with netCDF4.Dataset(name, "w", format=version) as file:
        for dimension in dimensions:
            file.createDimension(dimension, None if unlimited and dimension == "time" else SIZES[dimension])
        if "time" in dimensions and unlimited != "alone":
            file.createVariable("time", "f8", ["time"]).units = "hours since 2020-01-01"
            file["time"][:] = [0, 6, 12]
        variable = file.createVariable(path, dtype, dimensions, **layout)
        variable.set_auto_maskandscale(False)
        variable.setncatts(attributes)
        values = samples(np.dtype(dtype).newbyteorder("="), [SIZES[dimension] for dimension in dimensions])
        if edit:
            edit(file, variable, values)
        else:
            variable[:] = values
    with netCDF4.Dataset(name) as file:
        values = file[path][:]
        if values.dtype.itemsize == 1 and "fill_value" not in layout and not attributes:
            values = values.data
    select = {"level": 1} if "level" in dimensions else {"time": 2} if unlimited == "alone" else {}
    for dimension, index in select.items():
        values = values.take([index], dimensions.index(dimension))
    order = [dimensions.index(dimension) for dimension in SIZES if dimension in dimensions]
    case(name, values.transpose(order), options={"select": select}, hdf5=version.startswith("NETCDF4"))


CLASSIC_TYPES = ["i1", "i2", "i4", "f4", "f8"]
ALL_TYPES = [*CLASSIC_TYPES, "u1", "u2", "u4", "i8", "u8"]
CUBE = ("time", "y", "x")
for version in ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]:
    for dtype, unlimited in itertools.product(ALL_TYPES if "DATA" in version else CLASSIC_TYPES, [False, True, "alone"]):
        write(f"{version}-{dtype}-{unlimited}.nc", dtype, CUBE, version, unlimited=unlimited)

CHUNKS = {"chunksizes": (2, 10, 16)}
LAYOUTS = {
    "contiguous": {"contiguous": True},
    "chunked": CHUNKS,
    "deflate": {**CHUNKS, "zlib": True, "shuffle": False, "complevel": 1},
    "shuffle": {**CHUNKS, "zlib": True, "complevel": 9, "unlimited": True},
    "checksums": {"chunksizes": (1, 9, 15), "fletcher32": True},
    "everything": {"chunksizes": (3, 37, 53), "zlib": True, "fletcher32": True},
}
for dtype, endian, layout in itertools.product(ALL_TYPES, ["little", "big"], LAYOUTS):
    write(f"{dtype}-{endian}-{layout}.nc", np.dtype(dtype).newbyteorder(endian), CUBE, endian=endian, **LAYOUTS[layout])

for version in ["NETCDF3_CLASSIC", "NETCDF4", "NETCDF4_CLASSIC"]:
    write(f"levels-{version}.nc", "i2", ("time", "level", "y", "x"), version, unlimited=True)
    write(f"time-last-{version}.nc", "f4", ("y", "x", "time"), version, zlib=True)
write("deep-b-tree.nc", "i2", CUBE, chunksizes=(1, 1, 1))
write("in-a-group.nc", "f4", variable="/product/inner/v")
write("long-attributes.nc", "i2", attributes={f"note{i}": "n" * (20 * i + 1) for i in range(600)} | {"valid_min": np.int16(9)})


def corner(file, variable, values):
    variable[12:19, 20:30] = values[12:19, 20:30]


def crowd(file, variable, values):
    for number in range(300):
        file.createVariable(f"scalar_with_a_long_name_{number}", "i4")
    file.createVariable("words", str, ["x"])
    file.createVariable("pairs", file.createCompoundType(np.dtype([("a", "i4"), ("b", "f8")]), "pair"), ["y", "x"])
    file.createVariable("flag", file.createEnumType("u1", "answer", {"no": 0, "yes": 1}), ["x"], fill_value=0)
    variable.setncattr_string("units", "K")
    variable[:] = values


write("unwritten-chunks.nc", "i2", chunksizes=(10, 16), fill_value=-7, edit=corner)
write("unwritten-chunks-default-fill.nc", "f4", chunksizes=(10, 16), zlib=True, edit=corner)
write("never-written.nc", "f8", contiguous=True, edit=lambda *_: None)
write("crowded.nc", "i2", edit=crowd)


def holding(*numbers):
    def edit(file, variable, values):
        values[30, : len(numbers)] = numbers
        variable[:] = values

    return edit


f4, i2 = np.float32, np.int16
for version in ["NETCDF3_CLASSIC", "NETCDF4"]:
    for name, dtype, attributes, fill, numbers in [
        ("float32-packing", "i2", {"scale_factor": f4(0.0025), "add_offset": f4(190)}, -1, [-1]),
        ("float64-packing", "i2", {"scale_factor": -0.013, "add_offset": 5.5}, None, [-32767]),
        ("packed-int32", "i4", {"scale_factor": 0.1}, None, [2**31 - 2]),
        ("unsigned-range", "i2", {"_Unsigned": "true", "valid_range": i2([0, -6])}, -1, [-1, -5, -6]),
        ("unsigned-bytes", "i1", {"_Unsigned": "true"}, -1, [-1, -2]),
        ("missing-values", "i2", {"missing_value": i2([5, 6])}, 7, [4, 5, 6, 7]),
        ("limits", "f4", {"valid_min": f4(-0.1), "valid_max": f4(700.7)}, None, [-0.1, 700.7, 700.71]),
    ]:
        write(f"{name}-{version}.nc", dtype, ("y", "x"), version, attributes, edit=holding(*numbers), fill_value=fill)

for codec in ["zstd", "szip"]:
    if getattr(netCDF4, {"zstd": "__has_zstandard_support__", "szip": "__has_szip_support__"}[codec]):
        try:
            write(f"{codec}.nc", "i2", CUBE, compression=codec, **CHUNKS)
        except RuntimeError:
            pass  # The library was built with the codec, but its plugin is not installed.
finish()
