"""Files shaped like GOES products and model output, for naming and selection."""

import netCDF4
import numpy as np
from cases import case, finish

PROJECTION = {
    "grid_mapping_name": "geostationary",
    "perspective_point_height": 35786023.0,
    "semi_major_axis": 6378137.0,
    "semi_minor_axis": 6356752.31414,
    "longitude_of_projection_origin": -75.0,
    "sweep_angle_axis": "x",
}
PLANCK = {"planck_fk1": 10803.3, "planck_fk2": 1392.74, "planck_bc1": 0.0755, "planck_bc2": 0.99975}


def goes(name, attributes, images, constants={}, first=(0, 0), version="NETCDF4", steps=0):
    with netCDF4.Dataset(name, "w", format=version) as file:
        file.setncatts(attributes)
        file.createVariable("projection", "i4").setncatts(PROJECTION)
        for axis, size, start, origin, step in [("x", 9, first[0], -0.024052, 56e-6), ("y", 8, first[1], 0.09534, -56e-6)]:
            file.createDimension(axis, size)
            file.createVariable(axis, "i2", [axis])[:] = start + np.arange(size)
            file[axis].setncatts({"units": "rad", "scale_factor": step, "add_offset": origin})
        if steps:
            file.createDimension("t", steps)
        file.createVariable("t", "f8", ["t"] if steps else []).units = "seconds since 2000-01-01 12:00:00"
        file["t"][...] = 300 * np.arange(steps) if steps else 0
        for image in images:
            file.createVariable(image, "i2", (["t"] if steps else []) + ["y", "x"])[:] = 100
            file[image].setncatts({"grid_mapping": "projection", "scale_factor": np.float32(0.5), "units": "own"})
        for constant, value in constants.items():
            file.createVariable(constant, "f4")[...] = value
    case(name)


def scan(product):
    return {"dataset_name": f"OR_ABI-{product}_G19_s20243661200205_e1_c1.nc", "time_coverage_start": "2024-12-31T12:00:20.5Z"}


goes("mcmip.nc", scan("L2-MCMIPF-M6"), ["CMI_C01", "DQF_C01", "CMI_C16"])
goes("saved-as-classic.nc", scan("L1b-RadC-M6C13"), ["Rad"], PLANCK, version="NETCDF3_64BIT_OFFSET")
goes("OR_ABI-L1b-RadM2-M4C02_G18_s20243661200205_e1_c1_copy.nc", {}, ["Rad"], {"kappa0": 0.002})
goes("no-constants.nc", scan("L1b-RadC-M6C13"), ["Rad"], dict.fromkeys(PLANCK, -999))
goes("stacked.nc", scan("L2-CMIPC-M6C13"), ["CMI"], steps=2)
for col, row in [(0, 0), (18, 8)]:
    tile = {"satellite_id": "GOES-19", "channel_id": 13, "product_name": "ECONUS-020-B12-M6C13", "start_date_time": "2024366120020"}
    whole = {"number_product_tiles": 6, "product_columns": 27, "product_rows": 16, "tile_column_offset": col, "tile_row_offset": row}
    goes(f"tile-{col}.nc", tile | whole, ["Sectorized_CMI"], first=(col, row))

with netCDF4.Dataset("2 m Température.nc", "w") as file:
    for dimension, size in {"time": 2, "member": 3, "level": 4, "lat": 8, "lon": 9, "nv": 2}.items():
        file.createDimension(dimension, size)
    file.createVariable("time", "i8", ["time"]).units = "days since 2020-01-01"
    file["time"][:] = [0, 1]
    file.createVariable("reftime", "i8", []).setncatts({"units": "days since 2019-01-01", "standard_name": "forecast_reference_time"})
    file["reftime"][...] = 0
    file.createVariable("lat_bnds", "f4", ["lat", "nv"])
    file.createVariable("wind", "f4", ["time", "member", "level", "lat", "lon"]).coordinates = "reftime"
    file["wind"][:] = np.arange(24).reshape(2, 3, 4, 1, 1)
    for name in ("T", "t"):
        file.createVariable(name, "f4", ["lat", "lon"])[:] = 5
case("2 m Température.nc")

with netCDF4.Dataset("runs.nc", "w") as file:
    for dimension, size in {"time": 2, "step": 2, "y": 8, "x": 9}.items():
        file.createDimension(dimension, size)
    for name, dimensions, hours in [("time", ["time"], [0, 12]), ("valid_time", ["time", "step"], [[1, 3], [13, 15]])]:
        file.createVariable(name, "i4", dimensions)[:] = hours
        file[name].units = "hours since 2020-01-01"
    file.createVariable("v", "f4", ["time", "step", "y", "x"]).coordinates = "valid_time"
case("runs.nc")

goes("unpacked.nc", scan("L2-LSTC-M6"), [])
with netCDF4.Dataset("unpacked.nc", "a") as file:
    file.createVariable("LST", "f4", ["y", "x"])[:] = 300
    file["LST"].setncatts({"valid_range": np.int16([0, -6])})
    for axis in "xy":
        file[axis].delncattr("units")

with netCDF4.Dataset("unfinished.nc", "w") as file:
    for dimension, size in {"time": None, "y": 8, "x": 9}.items():
        file.createDimension(dimension, size)
    file.createVariable("v", "f4", ["time", "y", "x"])[:2] = np.ones((2, 8, 9))
    file.createVariable("time", "i4", ["time"])[:] = [0, 1, 2]
    file["time"].units = "days since 2020-01-01"
case("unfinished.nc")

with netCDF4.Dataset("deep-chunks.nc", "w") as file:
    for dimension, size in {"time": 70, "y": 600, "x": 700}.items():
        file.createDimension(dimension, size)
    file.createVariable("time", "i4", ["time"])[:] = np.arange(70)
    file["time"].units = "days since 2020-01-01"
    steps, rows, cols = (axis.astype("i2") for axis in np.ogrid[:70, :600, :700])
    file.createVariable("v", "i2", ["time", "y", "x"], chunksizes=(70, 300, 350), zlib=True, complevel=1)
    file["v"][:] = 400 * steps + 2 * rows + cols
case("deep-chunks.nc")

with netCDF4.Dataset("absurd.nc", "w") as file:
    file.createDimension("y", 1_000_000), file.createDimension("x", 1_000_000)
    file.createVariable("v", "i2", ["y", "x"], chunksizes=(100, 100))
case("absurd.nc")

with netCDF4.Dataset("absurd-chunks.nc", "w") as file:
    file.createDimension("y", 40_000), file.createDimension("x", 40_000)
    file.createVariable("v", "i2", ["y", "x"], chunksizes=(40_000, 40_000), zlib=True)
case("absurd-chunks.nc")

with netCDF4.Dataset("stations.nc", "w") as file:
    file.createDimension("station", 20)
    file.createVariable("rain", "f4", ["station"])
case("stations.nc")
finish()
