"""Opens answers in real clients, and asserts that they hold the numbers of the JSON routes.

    compare.py SERVER CHECK
"""

import json
import sys
from urllib.parse import urlencode
from urllib.request import urlopen, urlretrieve

SERVER = sys.argv[1]
GOES = "g16_radc_c07"


def url(route, **parameters):
    return f"{SERVER}/v1/{route}?{urlencode(parameters)}"


def get(address):
    with urlopen(address) as answer:
        return json.load(answer)


def check_rasterio():
    import numpy as np
    import rasterio
    from rasterio.warp import transform

    for query in ({"layer": GOES}, {"layer": GOES, "compress": "deflate"}, {"value": "mean(ir, 3h)"}):
        selection = {name: value for name, value in query.items() if name != "compress"}
        with rasterio.open(url("raster", **query)) as file:
            cells = file.read(1, window=((250, 300), (230, 330)))
            stats = get(url("stats", window="230,250,100,50", **selection))
            assert np.isfinite(cells).sum() == stats["count"] > 0
            assert np.isclose(np.nansum(cells, dtype="f8"), stats["sum"], rtol=1e-7)
            point = get(url("point", col=300, row=280, **selection))
            (x,), (y,) = transform("EPSG:4326", file.crs, [point["lon"]], [point["lat"]])
            assert file.index(x, y) == (280, 300)
            assert all(time in str(file.tags()) for time in stats["scenes"].values())


def check_geopandas():
    import geopandas as gpd

    address = url("regions", layer=GOES, max=250, limit=100_000)
    frame = gpd.read_file(f"/vsicurl/{address}")
    assert len(frame) == get(address)["total"] > 1000
    assert frame.cells.sum() == get(url("count", layer=GOES, max=250))["count"]


def check_xarray():
    import numpy as np
    import pyproj
    import xarray as xr

    for compress in ("none", "deflate"):
        urlretrieve(url("raster", layer=GOES, window="900,500,300,200", format="netcdf", compress=compress), f"{compress}.nc")
        data = xr.open_dataset(f"{compress}.nc", decode_coords="all")
        point = get(url("point", layer=GOES, col=1000, row=520))
        cell = data[GOES].squeeze().isel(x=100, y=20)
        assert cell.item() == np.float32(point["value"])
        crs = pyproj.CRS.from_cf(data[data[GOES].encoding["grid_mapping"]].attrs)
        place = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(cell.x.item(), cell.y.item())
        assert np.allclose(place, (point["lon"], point["lat"]), atol=1e-5, rtol=0)
        assert point["scenes"][GOES] in str(data.attrs)

    urlretrieve(url("raster", layer="ir", format="netcdf", **{"from": "2009-08-31"}), "stack.nc")
    stack = xr.open_dataset("stack.nc").ir.sel(lon=1.3, lat=12.7, method="nearest")
    series = get(url("series", layer="ir", lon=1.3, lat=12.7))["series"]
    assert stack.values.tolist() == [row["value"] for row in series]
    assert [f"{time}Z" for time in stack.time.values.astype("datetime64[ms]")] == [row["time"] for row in series]


def check_parquet():
    import duckdb
    import pandas as pd
    import pyarrow.parquet as pq

    stats = get(url("stats", layer=GOES, max=270))
    urlretrieve(url("cells", layer=GOES, max=270, format="parquet"), "cells.parquet")
    count, total = duckdb.sql("SELECT count(*), sum(value) FROM 'cells.parquet'").fetchone()
    assert count == stats["count"] > 500_000 and abs(total / stats["sum"] - 1) < 1e-7
    file = pq.ParquetFile("cells.parquet")
    assert file.num_row_groups > 1 and stats["scenes"][GOES] in str(file.metadata.metadata)
    assert "".join(kind.kind for kind in pd.read_parquet("cells.parquet").dtypes) == "iifff"

    series = pd.read_parquet(url("series", layer="ir", max=200, format="parquet"))
    rows = get(url("series", layer="ir", max=200))["series"]
    assert series["count"].tolist() == [row["count"] for row in rows]
    assert series["mean"].isna().tolist() == [row["mean"] is None for row in rows]
    assert series.time.tolist() == [pd.Timestamp(row["time"]) for row in rows]

    steps = pd.read_parquet(url("tracks", layer="ir", max=225, format="parquet"))
    tracks = get(url("tracks", layer="ir", max=225, limit=100_000))["tracks"]
    assert steps.groupby("id").cells.sum().to_dict() == {one["id"]: sum(step["cells"] for step in one["steps"]) for one in tracks}
    assert len(pd.read_parquet(url("cells", layer="ir", max=0, format="parquet"))) == 0


def check_stac():
    import pyproj
    import pystac
    import rasterio
    from pystac.validation import JsonSchemaSTACValidator
    from pystac_client import Client

    # pystac carries the core schemas, so nothing is fetched.
    def validate(document, kind):
        assert JsonSchemaSTACValidator().validate_core(document, kind, document["stac_version"])

    validate(get(f"{SERVER}/stac"), pystac.STACObjectType.CATALOG)
    for collection in get(f"{SERVER}/stac/collections")["collections"]:
        validate(collection, pystac.STACObjectType.COLLECTION)
    client = Client.open(f"{SERVER}/stac")
    layers = get(f"{SERVER}/v1/layers")["layers"]
    assert [one.id for one in client.get_collections()] == [layer["name"] for layer in layers]
    for method in ("GET", "POST"):
        items = list(client.search(limit=5, method=method).items_as_dicts())
        assert len({(item["collection"], item["id"]) for item in items}) == len(items) == sum(layer["sceneCount"] for layer in layers)
        for item in items:
            validate(item, pystac.STACObjectType.ITEM)
        found = client.search(bbox=[179, 52, -179, 53], method=method).items()
        assert {item.collection_id for item in found} == {"g17_radc_c09"}

    for layer in ("ir", GOES):
        item = next(client.search(collections=[layer]).items())
        stated = item.assets["data"].ext.proj
        with rasterio.open(item.assets["data"].href) as file:
            assert (tuple(stated.shape), stated.transform) == (file.shape, list(file.transform)[:6])
            centre = file.xy(100, 100)
            moved = pyproj.Transformer.from_crs(stated.crs_string, file.crs, always_xy=True).transform(*centre)
            assert max(abs(a - b) for a, b in zip(moved, centre)) < 1e-3


globals()[f"check_{sys.argv[2]}"]()
print("same")
