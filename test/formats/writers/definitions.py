"""Definitions in every form that users paste, and every Nth EPSG code, with a place on each from PROJ."""

import sys

import pyproj
from cases import cases, finish
from systems import SYSTEMS, slack


def define(title, text, crs, lon, lat, allowed):
    x, y = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(lon, lat)
    if abs(x) < 1e9:
        cases.append({"title": title, "text": text, "x": x, "y": y, "lon": lon, "lat": lat, "slack": allowed})


if len(sys.argv) > 1:
    kinds = [pyproj.enums.PJType.PROJECTED_CRS, pyproj.enums.PJType.GEOGRAPHIC_2D_CRS]
    for info in pyproj.database.query_crs_info("EPSG", kinds)[:: int(sys.argv[1])]:
        west, south, east, north = info.area_of_use.bounds
        lon = (west + (east - west) % 360 * 0.55 + 180) % 360 - 180
        try:
            define(info.name, f"EPSG:{info.code}", f"EPSG:{info.code}", lon, south + (north - south) * 0.45, 0.01)
        except pyproj.exceptions.ProjError:
            pass
else:
    for name, (definition, lon, lat) in SYSTEMS.items():
        crs = pyproj.CRS(definition)
        if name == "paris-grads":
            continue
        define(name, definition, crs, lon, lat, slack(crs))
        for version in ("WKT1_GDAL", "WKT1_ESRI", "WKT2_2019"):
            try:
                text = crs.to_wkt(version)
            except pyproj.exceptions.CRSError:
                text = None
            if text:
                define(f"{name} as {version}", text, pyproj.CRS(text), lon, lat, slack(pyproj.CRS(text)))
finish()
