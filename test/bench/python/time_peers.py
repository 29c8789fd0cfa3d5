"""The peers of time.bench.js: numpy with all scenes in memory, the same work from the files, and scipy for tracks.

    time_peers.py SCAN.nc...
"""

import sys
from functools import partial

import netCDF4
import numpy as np
from offers import Band, offer, serve
from scipy import ndimage

paths = sys.argv[1:]
band = Band(paths[0])
SHAPE = band.counts.shape
# The fill value is above every count, so it is never cold and never the least.
FILL = band.counts.max()
shares = np.cumsum(np.bincount(band.counts.ravel())) / band.counts.size
RARE, COLD = np.searchsorted(shares, [0.001, 0.02], side="right").astype("u2")


def read(path):
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        return file["Rad"][:].view("u2")


def count(scans, shape=SHAPE):
    total, mask = np.zeros(shape, "u1"), np.empty(shape, bool)
    for scan in scans:
        total += np.less(scan, RARE, out=mask).view("u1")
    return int(total.sum(dtype="u4"))


def count_blocked(rows):
    return sum(count(stack[:, top : top + rows], (rows, SHAPE[1])) for top in range(0, SHAPE[0], rows))


def least(scans):
    counts = np.full(SHAPE, FILL)
    for scan in scans:
        np.minimum(counts, scan, out=counts)
    return float(band.kelvin[counts[counts < FILL]].mean(dtype="f8"))


def mean(scans):
    total, kelvin = np.zeros(SHAPE), np.empty(SHAPE, "f4")
    for scan in scans:
        total += np.take(band.kelvin, scan, out=kelvin, mode="clip")
    return float(total[band.counts < FILL].mean() / len(paths))


def tracks():
    """Labels each scan and joins it to the one before. Gives the number of regions, and leaves the areas out."""
    before, regions = None, 0
    for scan in stack:
        labels, found = ndimage.label(scan < COLD, np.ones((3, 3)))
        cells = np.flatnonzero(labels)
        now = labels.ravel()[cells]
        regions += int(np.count_nonzero(np.bincount(now) >= 50))
        if before is not None:
            earlier = before.ravel()[cells]
            np.unique(earlier[earlier > 0].astype("i8") * (found + 1) + now[earlier > 0], return_counts=True)
        before = labels
    return regions


stack = np.stack([read(path) for path in paths])
serve({
    "rare": band.printed(RARE),
    "cold": band.printed(COLD),
    "count": {"memory": offer(*(partial(count_blocked, rows) for rows in (20, 50, 100))), "files": offer(lambda: count(map(read, paths)))},
    "min": {"memory": offer(lambda: least(stack)), "files": offer(lambda: least(map(read, paths)))},
    "mean": {"memory": offer(lambda: mean(stack)), "files": offer(lambda: mean(map(read, paths)))},
    "tracks": offer(tracks),
})
