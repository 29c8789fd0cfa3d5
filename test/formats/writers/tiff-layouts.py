"""GeoTIFFs of every type, codec, predictor, byte order and layout. The values are those that GDAL reads back."""

import itertools

import numpy as np
from cases import case, finish, random, samples
from osgeo import gdal, gdal_array

gdal.UseExceptions()
gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", "YES")
TILES = "TILED=YES BLOCKXSIZE=32 BLOCKYSIZE=16"
LAYOUTS = {
    "strips": (1, "BLOCKYSIZE=7"),
    "tiles": (1, f"{TILES} BIGTIFF=YES"),
    "interleaved": (3, f"{TILES} INTERLEAVE=PIXEL"),
    "planar": (2, "BLOCKYSIZE=16 INTERLEAVE=BAND"),
}


def write(name, values, options, edit=None, **facts):
    bands, height, width = values.shape
    options = options.split()
    signed = values.dtype == "i1" and not hasattr(gdal, "GDT_Int8")
    stored = values.view("u1") if signed else values
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(stored.dtype)
    file = gdal.GetDriverByName("GTiff").Create(name, width, height, bands, kind, options + signed * ["PIXELTYPE=SIGNEDBYTE"])
    if edit:
        edit(file)
    for band in range(bands):
        file.GetRasterBand(band + 1).WriteArray(stored[band])
    file = None
    file = gdal.Open(name)
    read = []
    for band in (file.GetRasterBand(number + 1) for number in range(bands)):
        cells = band.ReadAsArray().view(values.dtype).astype("f8") * (band.GetScale() or 1) + (band.GetOffset() or 0)
        read.append(np.where(band.GetMaskBand().ReadAsArray() == 0, np.nan, cells))
    case(name, read, **facts)


for dtype, codec, order, layout in itertools.product(
    ["u1", "i1", "u2", "i2", "u4", "i4", "i8", "f4", "f8"],
    ["NONE", "DEFLATE", "LZW", "PACKBITS", "ZSTD", "LERC", "LERC_DEFLATE", "LERC_ZSTD"],
    ["LITTLE", "BIG"],
    LAYOUTS,
):
    if "LERC" in codec and dtype == "i8":
        continue
    bands, options = LAYOUTS[layout]
    predictors = [1] if codec not in ("DEFLATE", "LZW", "ZSTD") else [1, 2, 3] if dtype[0] == "f" else [1, 2]
    for predictor in predictors:
        values = samples(dtype, (bands, 37, 53))
        if "LERC" in codec and dtype[0] == "f":
            # This GDAL cannot read its own NaN in interleaved or big-endian LERC.
            values[np.isnan(values)] = np.nan if order == "LITTLE" and layout != "interleaved" else 2
        options_here = f"{options} COMPRESS={codec} ENDIANNESS={order}" + (predictor > 1) * f" PREDICTOR={predictor}"
        write(f"{dtype}-{codec}-{predictor}-{order}-{layout}.tif", values, options_here)

for (dtype, bits), order, layout in itertools.product(
    [("u1", 1), ("u1", 3), ("u2", 12), ("u4", 17), ("u4", 24), ("u4", 31), ("f4", 16)], ["LITTLE", "BIG"], LAYOUTS
):
    bands, options = LAYOUTS[layout]
    values = samples(dtype, (bands, 37, 53), bits)
    write(f"{dtype}-{bits}-bits-{order}-{layout}.tif", values, f"{options} NBITS={bits} ENDIANNESS={order} COMPRESS=LZW")
write("half-floats-predictor.tif", samples("f4", (1, 37, 53)), "NBITS=16 COMPRESS=DEFLATE PREDICTOR=3")

rows, cols = np.indices((37, 53))
smooth = np.array([40 + 2 * rows + cols, 200 - rows - cols, 90 + cols], "u1")
write("jpeg-grey.tif", smooth[:1], "COMPRESS=JPEG BLOCKYSIZE=16", tolerance=2)
write("jpeg-rgb.tif", smooth, f"COMPRESS=JPEG {TILES}", tolerance=2)
write("jpeg-planar.tif", smooth, f"COMPRESS=JPEG {TILES} INTERLEAVE=BAND", tolerance=2)
write("jpeg-ycbcr.tif", smooth, "COMPRESS=JPEG PHOTOMETRIC=YCBCR BLOCKYSIZE=16", tolerance=6)

write("one-cell.tif", np.array([[[7]]], "i2"), "COMPRESS=LZW")
write("lzw-full-tables.tif", random.integers(0, 6, (1, 300, 700), "u1"), "COMPRESS=LZW BLOCKYSIZE=300")
write("lzw-long-runs.tif", np.full((1, 300, 700), 9, "u1"), "COMPRESS=LZW BLOCKYSIZE=300")
write("one-uncompressed-strip.tif", samples("f8", (1, 401, 700)), "BLOCKYSIZE=401")
write("long-uncompressed-strips.tif", samples("f8", (1, 401, 700)), "BLOCKYSIZE=250")
write("big-endian-many-tiles.tif", samples("u2", (1, 300, 400)), f"{TILES} ENDIANNESS=BIG COMPRESS=LZW PREDICTOR=2")


def nodata(value):
    return lambda file: file.GetRasterBand(1).SetNoDataValue(value)


def holding(dtype, *values):
    cells = samples(dtype, (1, 37, 53))
    cells[0, 30, : len(values)] = values
    return cells


write("nodata-rounded-to-float32.tif", holding("f4", -3.4e38, -1e30), "", nodata(-3.4e38))
write("nodata-near-the-largest-float32.tif", holding("f4", np.finfo("f4").min), "", nodata(-3.40282e38))
write("nodata-beside-nan.tif", holding("f4", -9999.9, np.nan), "", nodata(-9999.9))
write("nodata-infinite.tif", holding("f8", -np.inf, np.inf), "", nodata(-np.inf))
write("nodata-out-of-range.tif", holding("u1", 241, 0), "", nodata(-9999))
write("nodata-at-the-int32-limit.tif", holding("i4", 2**31 - 1, 2**31 - 2), "", nodata(2**31 - 1))

for dtype, value in [("i2", -5), ("f4", np.nan), ("u1", None)]:
    blank = np.full((1, 37, 53), value or 0, dtype)
    blank[0, 20:, 40:] = 3
    write(f"sparse-{dtype}.tif", blank, f"{TILES} SPARSE_OK=YES COMPRESS=DEFLATE", value and nodata(value))


def scaled(file):
    for number, scale in enumerate([0.01, -2.5], 1):
        band = file.GetRasterBand(number)
        band.SetScale(scale), band.SetOffset(273.15), band.SetUnitType("m<s> & °C"), band.SetDescription(f"n{number}")


described = [{"units": "m<s> & °C", "description": f"n{n}", "layer": f"scaled_b{n}", "band": n} for n in (1, 2)]
write("scaled.tif", samples("i2", (2, 37, 53)), "", scaled, fields=described)


def masked(file):
    file.CreateMaskBand(gdal.GMF_PER_DATASET)
    file.GetRasterBand(1).GetMaskBand().WriteArray(np.where((rows * 3 + cols) % 7 < 2, 0, 255))
    file.BuildOverviews("NEAREST", [2, 4])


write("mask-and-overviews.tif", samples("i2", (2, 37, 53)), TILES, masked)
for dtype, bands, codec in [("u1", 4, "DEFLATE"), ("u2", 2, "LZW"), ("u1", 4, "LERC")]:
    values = samples(dtype, (bands, 37, 53))
    values[-1] = np.where((rows + 2 * cols) % 5 == 0, 0, 255)
    write(f"alpha-{dtype}-{codec}.tif", values, f"{TILES} ALPHA=YES COMPRESS={codec}")
finish()
