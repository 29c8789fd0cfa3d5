"""What the peers share. A peer prints each query with its answer and a number, as JSON. Then, for each number that it
reads, it does that work again and prints the milliseconds."""

import json
import sys
import time

import netCDF4
import numpy as np
import pyproj

offered = []


def milliseconds(work):
    """The median of the runs that fit in 60 ms."""
    times = []
    while sum(times) < 60:
        start = time.perf_counter()
        work()
        times.append(1000 * (time.perf_counter() - start))
    return float(np.median(times))


def offer(*works):
    """Keeps the quickest of some ways to do one thing."""
    offered.append(min(works, key=milliseconds) if len(works) > 1 else works[0])
    return {"answer": offered[-1](), "number": len(offered) - 1}


class Band:
    def __init__(self, path):
        with netCDF4.Dataset(path) as file:
            file.set_auto_maskandscale(False)
            rad, view = file["Rad"], file["goes_imager_projection"]
            self.counts = rad[:].view("u2")
            fk1, fk2, bc1, bc2 = (float(file[f"planck_{name}"][...]) for name in ("fk1", "fk2", "bc1", "bc2"))
            radiance = (np.arange(65536, dtype="f4") * rad.scale_factor + rad.add_offset).astype("f8")
            self.kelvin = ((fk2 / np.log(fk1 / np.maximum(radiance, 1e-30) + 1) - bc1) / bc2).astype("f4")
            height = float(view.perspective_point_height)
            self.x, self.y = (height * (file[n][:] * float(file[n].scale_factor) + float(file[n].add_offset)) for n in "xy")
            self.project = pyproj.Proj(pyproj.CRS.from_cf({name: view.getncattr(name) for name in view.ncattrs()}))

    def count_at(self, kelvin):
        return np.uint16(np.searchsorted(self.kelvin, kelvin))

    def printed(self, count):
        return float(str(self.kelvin[count]))


def serve(results):
    print(json.dumps(results), flush=True)
    for line in sys.stdin:
        print(milliseconds(offered[int(line)]), flush=True)
