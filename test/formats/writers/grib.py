"""GRIB2 files from ecCodes and GDAL: every packing, several bit depths, every scanning order and every grid."""

import itertools
import struct

import numpy as np
from cases import case, finish, random
from osgeo import gdal, osr

gdal.UseExceptions()
# GDAL finds PROJ's database only if it looks before ecCodes is loaded.
osr.SpatialReference().ImportFromEPSG(4326)
import eccodes as ec  # noqa: E402

WIDTH, HEIGHT = 61, 38
DEGREES = {"Ni": WIDTH, "Nj": HEIGHT, "iDirectionIncrementInDegrees": 0.5, "jDirectionIncrementInDegrees": 0.25}


def ends(west, first_lat, last_lat, east):
    names = ["longitudeOfFirst", "latitudeOfFirst", "latitudeOfLast", "longitudeOfLast"]
    return {f"{name}GridPointInDegrees": value for name, value in zip(names, [west, first_lat, last_lat, east])}


PLAIN = DEGREES | ends(10, 50, 50 - 0.25 * (HEIGHT - 1), 40)


def field(count=WIDTH * HEIGHT):
    """Waves with noise, a calm stretch, and long flat ones, so that each way of coding is used."""
    values = 280 + 30 * np.sin(np.arange(count) / 40) + random.normal(size=count)
    values[100:700] = 270
    values[700:1000] = 270 + 0.002 * (random.random(300) < 0.2)
    values[1500:1600] = random.uniform(240, 320, 100)
    return values


def message(keys, values, sample="GRIB2"):
    handle = ec.codes_grib_new_from_samples(sample)
    for key, value in keys.items():
        # A change of packing packs the sample's values again, so they must fit the grid by then.
        if key == "packingType":
            ec.codes_set_values(handle, values)
        ec.codes_set(handle, key, value)
    ec.codes_set_values(handle, values)
    return ec.codes_get_message(handle)


def decoded(data):
    handle = ec.codes_new_from_message(data)
    ec.codes_set(handle, "missingValue", 9999)
    return handle, np.ma.masked_equal(ec.codes_get_values(handle), 9999)


def save(name, *messages):
    with open(name + ".grib2", "wb") as file:
        file.write(b"".join(messages))
    return name + ".grib2"


def with_places(name, data, **facts):
    handle, values = decoded(data)
    width, height = ec.codes_get(handle, "Ni"), ec.codes_get(handle, "Nj")
    lons, lats = (ec.codes_get_array(handle, key).reshape(height, width) for key in ("longitudes", "latitudes"))
    cells = [[col, row, lons[row, col], lats[row, col]] for col, row in [(0, 0), (width - 1, 1), (2, height - 1)]]
    case(save(name, data), values.reshape(height, width), tolerance=1e-9, places=cells, slack=2e-5, **facts)


for packing, depths in {"simple": [1, 7, 12, 16, 24, 32], "ccsds": [2, 8, 13, 16, 24, 32], "jpeg": [5, 8, 12, 16, 19, 24], "png": [8, 16, 24]}.items():
    for bits, has_bitmap in itertools.product(depths, [0, 1]):
        values = field()
        if has_bitmap:
            values[random.random(values.size) < 0.2] = 9999
        keys = PLAIN | {"bitmapPresent": has_bitmap, "bitsPerValue": bits, "packingType": f"grid_{packing}"}
        with_places(f"{packing}-{bits}-{has_bitmap}", message(keys, values))
with_places("constant", message(PLAIN | {"decimalScaleFactor": 2}, np.full(WIDTH * HEIGHT, 3.5)))

source = gdal.GetDriverByName("MEM").Create("", WIDTH, HEIGHT, 1, gdal.GDT_Float32)
source.SetGeoTransform([10, 0.5, 0, 50, 0, -0.25])
source.SetProjection("EPSG:4326")
for order, has_nodata in itertools.product([0, 1, 2], [0, 1]):
    values = field()
    band = source.GetRasterBand(1)
    band.SetNoDataValue(-1) if has_nodata else band.DeleteNoDataValue()
    if has_nodata:
        values[:3], values[1100:1300], values[random.random(values.size) < 0.1] = -1, -1, -1
    band.WriteArray(values.reshape(HEIGHT, WIDTH))
    options = ["DATA_ENCODING=COMPLEX_PACKING", "DECIMAL_SCALE_FACTOR=3"] + [f"SPATIAL_DIFFERENCING_ORDER={order}"] * (order > 0)
    gdal.Translate("gdal.grb2", source, format="GRIB", creationOptions=options)
    with_places(f"complex-{order}-{has_nodata}", open("gdal.grb2", "rb").read())
for bits in [1, 2, 4]:
    band.DeleteNoDataValue()
    values = random.integers(0, 2**bits, (HEIGHT, WIDTH))
    band.WriteArray(values)
    gdal.Translate("gdal.grb2", source, format="GRIB", creationOptions=["DATA_ENCODING=PNG", f"NBITS={bits}"])
    # Neither library reads these back. GDAL writes the rows from the south.
    case(save(f"png-{bits}", open("gdal.grb2", "rb").read()), values[::-1])

# Under a bitmap, the JPEG 2000 image is one row of all the values.
values = field(300 * 240)
values[::50] = 9999
wide = DEGREES | {"Ni": 300, "Nj": 240} | ends(10, 50, 50 - 0.25 * 239, 10 + 0.5 * 299)
with_places("jpeg-one-row", message(wide | {"bitmapPresent": 1, "bitsPerValue": 12, "packingType": "grid_jpeg"}, values))


def repacked(packing, data):
    """A message on the plain grid with other sections 5 and 7. `packing` begins at the template's number."""
    plain = message(PLAIN, field())
    at = ec.codes_get(decoded(plain)[0], "offsetSection5", int)
    sections = [(5, struct.pack(">I", WIDTH * HEIGHT) + packing), (6, b"\xff"), (7, data)]
    body = plain[16:at] + b"".join(struct.pack(">IB", len(octets) + 5, number) + octets for number, octets in sections)
    return plain[:8] + struct.pack(">Q", len(body) + 20) + body + b"7777"


# The options of JPEG 2000 that other writers than ecCodes may use. OpenJPEG says what a lossy image holds.
image = gdal.GetDriverByName("MEM").Create("", WIDTH, HEIGHT, 1, gdal.GDT_UInt16)
image.GetRasterBand(1).WriteArray(((field() - 230) * 20).reshape(HEIGHT, WIDTH))
LAYERED = "QUALITY=10,40,100 RESOLUTIONS=3 PRECINCTS={32,16},{16,16},{8,8} BLOCKXSIZE=45 BLOCKYSIZE=37"
for name, options in {
    **{order.lower(): f"{LAYERED} PROGRESSION={order}" for order in ["LRCP", "RLCP", "RPCL", "PCRL", "CPRL"]},
    **{style.lower(): f"QUALITY=20,60,100 CODEBLOCK_STYLE={style}" for style in ["BYPASS", "RESET", "TERMALL", "VSC", "PREDICTABLE", "SEGSYM"]},
    "all-styles": "CODEBLOCK_STYLE=63 CODEBLOCK_WIDTH=32 CODEBLOCK_HEIGHT=16",
    "parts": "QUALITY=40,100 TILEPARTS=RESOLUTIONS SOP=YES EPH=YES CODEC=JP2",
    "cut": "QUALITY=15",
    "lossy": "REVERSIBLE=NO QUALITY=30 BLOCKXSIZE=45 BLOCKYSIZE=35",
}.items():
    options = dict(one.split("=") for one in f"CODEC=J2K REVERSIBLE=YES QUALITY=100 RESOLUTIONS=4 {options}".split())
    path = "image." + options["CODEC"].lower()
    gdal.Translate(path, image, format="JP2OpenJPEG", creationOptions=[f"{key}={value}" for key, value in options.items()])
    data = repacked(struct.pack(">HfHHBBBB", 40, 0, 0, 0, 16, 1, 0, 255), open(path, "rb").read())
    case(save(f"jpeg-{name}", data), gdal.Open(path).ReadAsArray(), tolerance=int(name == "lossy"))

# Older releases of ecCodes lack run lengths, so they are written here by the standard's words.
LEVELS = [5, 10, 250, 4000, 4500]
for bits in [4, 8]:
    lengths = [1, 2, 11, 12, 1000, 252, 1, *random.integers(1, 20, 30)]
    runs = [(index % 5, length) for index, length in enumerate([*lengths, WIDTH * HEIGHT - sum(lengths)])]
    numbers = []
    for level, length in runs:
        numbers.append(level)
        more = length - 1
        while more:
            more, digit = divmod(more, 2**bits - 5)
            numbers.append(5 + digit)
    data = np.packbits([int(bit) for number in numbers for bit in f"{number:0{bits}b}"]).tobytes()
    values = np.concatenate([np.full(length, LEVELS[level - 1] / 10 if level else np.nan) for level, length in runs])
    case(save(f"lengths-{bits}", repacked(struct.pack(">HBHHB5H", 200, bits, 4, 5, 1, *LEVELS), data)), values.reshape(HEIGHT, WIDTH))

# The reference for the scanning orders is the standard's own words, since ecCodes reorders no values.
for westward, northward, by_column, alternates in itertools.product([0, 1], repeat=4):
    lons, lats = 350 + 0.5 * np.arange(WIDTH)[:: -1 if westward else 1], 50 - 0.25 * np.arange(HEIGHT)[:: -1 if northward else 1]
    mode = westward << 7 | northward << 6 | by_column << 5 | alternates << 4
    data = message(DEGREES | ends(lons[0] % 360, lats[0], lats[-1], lons[-1] % 360) | {"bitsPerValue": 16}, field())
    lines = decoded(data)[1].reshape((WIDTH, HEIGHT) if by_column else (HEIGHT, WIDTH))
    if alternates:
        lines[1::2] = lines[1::2, ::-1].copy()
    at = ec.codes_get(decoded(data)[0], "offsetSection3", int) + 71
    cells = [[col, row, lons[col], lats[row]] for col, row in [(0, 0), (WIDTH - 1, 1), (2, HEIGHT - 1)]]
    case(save(f"scanning-{mode}", data[:at] + bytes([mode]) + data[at + 1 :]), lines.T if by_column else lines, tolerance=1e-9, places=cells)

with_places("gaussian", message({"bitsPerValue": 16}, field(128 * 64), "regular_gg_sfc_grib2"))
pole = {"latitudeOfSouthernPoleInDegrees": -40, "longitudeOfSouthernPoleInDegrees": 10}
with_places("rotated", message({"gridType": "rotated_ll"} | DEGREES | ends(345, 5, 5 - 0.25 * (HEIGHT - 1), 15) | pole, field()))

for name, definition in {
    "lambert": "+proj=lcc +lat_0=38 +lon_0=-97 +lat_1=33 +lat_2=45 +R=6371229",
    "lambert-south": "+proj=lcc +lat_0=-30 +lon_0=140 +lat_1=-20 +lat_2=-40 +ellps=WGS84",
    "polar": "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=-105 +R=6371200",
    "polar-south": "+proj=stere +lat_0=-90 +lat_ts=-71 +lon_0=20 +ellps=WGS84",
    "azimuthal": "+proj=laea +lat_0=54.9 +lon_0=-2.5 +ellps=WGS84",
    "mercator": "+proj=merc +lat_ts=20 +a=6378160 +b=6356775",
}.items():
    system = osr.SpatialReference()
    system.ImportFromProj4(definition)
    source.SetSpatialRef(system)
    source.SetGeoTransform([-9e5, 3e4, 0, -11e5, 0, -2e4])
    gdal.Translate("gdal.grb2", source, format="GRIB", creationOptions=["DATA_ENCODING=SIMPLE_PACKING"])
    unproject = osr.CoordinateTransformation(system, system.CloneGeogCS())
    # GDAL writes the rows from the south.
    spots = [(0, 0), (WIDTH - 1, 1), (2, HEIGHT - 1)]
    cells = [[col, row, *unproject.TransformPoint(-9e5 + 3e4 * (col + 0.5), -11e5 - 2e4 * (HEIGHT - row - 0.5))[:2]] for col, row in spots]
    case(save(name, open("gdal.grb2", "rb").read()), places=cells, slack=2e-5)

HRRR = PLAIN | {"centre": 7, "generatingProcessIdentifier": 83, "dataDate": 20240601, "dataTime": 600, "bitsPerValue": 8}
RAIN = {"productDefinitionTemplateNumber": 8, "parameterCategory": 1, "parameterNumber": 8, "typeOfStatisticalProcessing": 1}
SIX = 1717221600_000


def at_level(kind, value):
    return {"typeOfFirstFixedSurface": kind, "scaleFactorOfFirstFixedSurface": 0, "scaledValueOfFirstFixedSurface": value}


products = [
    (at_level(103, 2) | {"forecastTime": 3}, "hrrr_tmp_2m", 180),
    (at_level(100, 50000) | {"indicatorOfUnitOfTimeRange": 0, "forecastTime": 45}, "hrrr_tmp_500hpa", 45),
    (RAIN | {"stepRange": "1-2"}, "hrrr_apcp_acc1h_surface", 120),
    (RAIN | {"stepRange": "0-2"}, "hrrr_apcp_acc2h_surface", 120),
    ({"productDefinitionTemplateNumber": 1, "perturbationNumber": 4}, "hrrr_tmp_member4_surface", 0),
    ({"parameterCategory": 2, "parameterNumber": 150}, "hrrr_var0_2_150_surface", 0),
]
name = save("products", *[message(HRRR | keys, field()) for keys, _, _ in products])
fields = [{"layer": layer, "time": SIX + 60_000 * minutes, "issued": SIX} for _, layer, minutes in products]
case(name, fields=fields)
case(name, options={"variable": "TMP", "level": "500 mb"}, fields=fields[1:2])
case(name, options={"variable": "apcp_acc1h"}, fields=fields[2:3])
case(name, options={"band": 5}, fields=fields[4:5])

MEMBER, HOURS = {"perturbationNumber": 4}, {"typeOfStatisticalProcessing": 0, "stepRange": "1-3"}
CHANNEL = {"NB": 1, "scaleFactorOfCentralWaveNumber": 0, "scaledValueOfCentralWaveNumber": 92592}
GAS, DUST = {"constituentType": 7}, {"aerosolType": 62001, "typeOfSizeInterval": 0, "scaleFactorOfFirstSize": 7, "scaledValueOfFirstSize": 25}
GREEN = {"typeOfWavelengthInterval": 11, "scaleFactorOfFirstWavelength": 9, "scaledValueOfFirstWavelength": 550}
MODE = GAS | {"modeNumber": 2, "numberOfDistributionFunctionParameters": 2}
SOURCE, POST, QUANTILE = {"sourceSinkChemicalPhysicalProcess": 5}, {"typeOfPostProcessing": 9}, {"totalNumberOfQuantiles": 10, "quantileValue": 3}
templates = {
    31: (CHANNEL, "10p8um"),
    32: (CHANNEL, "10p8um"),
    33: (CHANNEL | MEMBER, "10p8um_member4"),
    34: (CHANNEL | MEMBER | HOURS, "10p8um_member4_mean2h"),
    35: (CHANNEL | {"qualityValueAssociatedWithParameter": 1}, "10p8um_quality1"),
    43: (GAS | MEMBER | HOURS, "species7_member4_mean2h_surface"),
    45: (DUST | MEMBER, "species62001_below2p5um_member4_surface"),
    46: (DUST | HOURS, "species62001_below2p5um_mean2h_surface"),
    49: (DUST | GREEN | MEMBER, "species62001_below2p5um_550nm_member4_surface"),
    57: (MODE, "species7_mode2_surface"),
    68: (MODE | MEMBER | HOURS, "species7_mode2_member4_mean2h_surface"),
    73: (POST | MEMBER | HOURS, "member4_mean2h_post9_surface"),
    79: (GAS | SOURCE | MEMBER | HOURS, "species7_source5_member4_mean2h_surface"),
    81: (DUST | GREEN | SOURCE | MEMBER, "species62001_source5_below2p5um_550nm_member4_surface"),
    84: (DUST | SOURCE | MEMBER | HOURS, "species62001_source5_below2p5um_member4_mean2h_surface"),
    85: (DUST | MEMBER | HOURS, "species62001_below2p5um_member4_mean2h_surface"),
    87: (QUANTILE | HOURS, "q3of10_mean2h_surface"),
}
messages, fields = [], []
for number, (keys, words) in templates.items():
    is_observed = number in (31, 35)
    more = {"observationGeneratingProcessIdentifier": 83} if is_observed else {} if "stepRange" in keys else {"forecastTime": 3}
    messages.append(message(HRRR | {"productDefinitionTemplateNumber": number} | keys | more, field()))
    fields.append({"layer": f"hrrr_tmp_{words}", "time": SIX + (0 if is_observed else 3 * 3600_000)})
    if "stepRange" in keys:
        fields[-1]["interval"] = {"from": SIX + 3600_000, "to": SIX + 3 * 3600_000}
case(save("templates", *messages), fields=fields)
case(save("mixed", message(PLAIN | {"packingType": "grid_ieee"}, field()), message(HRRR, field())), warning="IEEE", fields=[{"band": 2}])
for hour, value in [(6, 1), (7, 2)]:
    case(save(f"run-{hour}", message(HRRR | {"dataTime": 100 * hour, "forecastTime": 9 - hour}, np.full(WIDTH * HEIGHT, value))))
finish()
