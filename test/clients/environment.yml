# The Python libraries that users open answers with. Debian has no pyarrow, DuckDB or pystac-client.
channels: [conda-forge]
dependencies:
  - python=3.12
  - geopandas-base
  - jsonschema
  - netcdf4
  - pandas
  - pyarrow
  - pyogrio
  - pyproj
  - pystac-client
  - python-duckdb
  - rasterio
  - xarray
