# The Python libraries that users open answers with. Debian has no pyarrow, DuckDB or pystac-client.
# Without these versions, the solver can search for more than ten minutes.
channels: [conda-forge]
dependencies:
  - python=3.12
  - rasterio=1.5
  - xarray
  - netcdf4=1.7
  - geopandas-base=1.2
  - pyogrio=0.13
  - pyproj=3.8
  - pandas=3.0
  - pyarrow=25
  - python-duckdb=1.5
  - pystac=1.14
  - pystac-client=0.9
  - jsonschema
  - hdf5=1.14
  - libgdal-core=3.13
  # Left free, this is 3.32, whose library may be linked in place of the newer one that GDAL needs.
  - sqlite=3.53
