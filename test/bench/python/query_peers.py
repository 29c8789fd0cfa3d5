"""The peers of query.bench.js, each at its best: stored counts in place of temperatures wherever that is quicker,
strips that fit the cache, and reused buffers.

    query_peers.py BAND_13.nc BAND_7.nc BAND_14.nc BAND_13_ZSTD.tif [REAL.nc]
"""

import sys
from functools import partial

import numpy as np
import rasterio
from offers import Band, offer, serve
from rasterio.windows import Window
from scipy import ndimage

COL, ROW, WIDTH, HEIGHT = WINDOW = (301, 203, 4801, 5003)
RING = [[-166.0, 29.0], [-148.0, 24.5], [-140.0, 36.0], [-150.5, 35.0], [-157.0, 47.0], [-166.0, 29.0]]

def count_range(counts, low, high, rows=32):
    shifted, inside = np.empty((rows, counts.shape[1]), "u2"), np.empty((rows, counts.shape[1]), bool)
    total = 0
    for top in range(0, len(counts), rows):
        strip = counts[top : top + rows]
        np.subtract(strip, low, out=shifted[: len(strip)])
        total += np.count_nonzero(np.less(shifted[: len(strip)], high - low, out=inside[: len(strip)]))
    return total


def count_range_in_cog(low, high):
    with rasterio.Env(GDAL_NUM_THREADS="ALL_CPUS"), rasterio.open(sys.argv[4]) as file:
        return count_range(file.read(1, window=Window(*WINDOW), out=cog_buffer).view("u2"), low, high)


def count_both(rows):
    low, high, warm = c13.count_at(230), c13.count_at(260), c07.count_at(280)
    shifted, a, b = (np.empty((rows, 5424), kind) for kind in ("u2", bool, bool))
    total = 0
    for top in range(0, 5424, rows):
        np.less(np.subtract(c13.counts[top : top + rows], low, out=shifted), high - low, out=a)
        total += np.count_nonzero(np.logical_and(a, np.greater_equal(c07.counts[top : top + rows], warm, out=b), out=a))
    return total


def count_fire(rows):
    hot, mask, total = c07.count_at(320), np.empty((rows, 5424), bool), 0
    for top in range(0, 5424, rows):
        strip = c07.counts[top : top + rows]
        found = np.flatnonzero(np.greater_equal(strip, hot, out=mask))
        if len(found):
            other = c14.counts[top : top + rows].ravel()[found]
            total += np.count_nonzero(c07.kelvin[strip.ravel()[found]].astype("f8") - c14.kelvin[other] >= 10)
    return total


def count_fog(rows):
    difference, mask = np.empty((rows, 5424), "f4"), np.empty((rows, 5424), bool)
    total = 0
    for top in range(0, 5424, rows):
        # Exact in float32 too: the two are within a factor of two.
        np.subtract(kelvin13[top : top + rows], kelvin07[top : top + rows], out=difference)
        total += np.count_nonzero(np.greater(difference, -8, out=mask))
    return total


def polygon_mask(lon, lat):
    inside = np.zeros(lon.shape, bool)
    for top in range(0, len(lon), 16):
        x, y, part = lon[top : top + 16], lat[top : top + 16], inside[top : top + 16]
        for (x0, y0), (x1, y1) in zip(RING, RING[1:]):
            part ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * ((x1 - x0) / (y1 - y0)))
    return inside


def statistics(values):
    return [values.size, float(str(values.min())), float(str(values.max())), values.mean(dtype="f8"), values.std(dtype="f8")]


def regions(band, limit):
    labels, total = ndimage.label(band.counts < limit, np.ones((3, 3)))
    return [total, int(np.bincount(labels[labels > 0]).max())]


def csv(low, high):
    rows, cols = np.nonzero((disk >= low) & (disk < high))
    lon, lat = c13.project(c13.x[cols + 900], c13.y[rows + 900], inverse=True)
    texts = np.array([str(value) for value in c13.kelvin[low:high]], object)[disk[rows, cols] - low]
    lines = zip((cols + 900).tolist(), (rows + 900).tolist(), lon.tolist(), lat.tolist(), texts.tolist())
    return "".join(["%d,%d,%.7f,%.7f,%s\n" % line for line in lines]).count("\n")


c13, c07, c14 = map(Band, sys.argv[1:4])
kelvin13, kelvin07 = c13.kelvin[c13.counts], c07.kelvin[c07.counts]
shares = np.cumsum(np.bincount(c13.counts.ravel())) / c13.counts.size
results = {"window": WINDOW, "ranges": {}}

with rasterio.open(sys.argv[4]) as cog:
    cog_buffer = np.empty((HEIGHT, WIDTH), cog.dtypes[0])
windowed = c13.counts[ROW : ROW + HEIGHT, COL : COL + WIDTH]
for name, first, last in (("the coldest 1%", 0, 0.01), ("a middle 1%", 0.495, 0.505), ("the coldest 10%", 0, 0.1), ("the middle 50%", 0.25, 0.75)):
    low, high = np.searchsorted(shares, [first, last], side="right").astype("u2")
    results["ranges"][name] = {
        "min": c13.printed(low),
        "max": c13.printed(high),
        "counts": [int(low), int(high)],
        "numpy": offer(*(partial(count_range, windowed, low, high, rows) for rows in (16, 32, 64))),
        "cog": offer(partial(count_range_in_cog, low, high)),
    }

for name, work in (("both", count_both), ("fire", count_fire), ("fog", count_fog)):
    results[name] = offer(*(partial(work, rows) for rows in (8, 16, 48)))

box = np.s_[400:1500, 1300:2700]
lon, lat = c13.project(*np.meshgrid(c13.x[box[1]], c13.y[box[0]]), inverse=True)
lon, lat = np.nan_to_num(lon, posinf=999), np.nan_to_num(lat, posinf=999)
mask = polygon_mask(lon, lat)
results["polygon"] = {
    "ring": RING,
    "located": offer(lambda: statistics(kelvin13[box][polygon_mask(lon, lat)])),
    "masked": offer(lambda: statistics(kelvin13[box][mask])),
}

coldest = np.uint16(results["ranges"]["the coldest 1%"]["counts"][1])
results["regions"] = offer(lambda: regions(c13, coldest))

disk = c13.counts[900:4500, 900:4500]
limit = np.uint16(np.searchsorted(np.cumsum(np.bincount(disk.ravel())), 1e6) + 1)
results["csv"] = {"max": c13.printed(limit), "window": [900, 900, 3600, 3600], **offer(partial(csv, disk.min(), limit))}
real = Band(sys.argv[5]) if len(sys.argv) > 5 else None
if real:
    ends = np.searchsorted(np.cumsum(np.bincount(real.counts.ravel())) / real.counts.size, [0.01, 0.1], side="right")
    results["real"] = [
        {"max": real.printed(end), **offer(*(partial(count_range, real.counts, np.uint16(0), end, rows) for rows in (32, 128)))}
        for end in ends.astype("u2")
    ]
    results["realRegions"] = offer(lambda: regions(real, ends[0]))
serve(results)
