# Temperature, humidity and gusts from NOAA's hourly HRRR model, one hour ahead of each run.
# A file has some 150 MB, of which only these three fields are decoded. To look further ahead, match wrfsfcf0[1-6]:
# each time then shows the latest run that reaches it.
name: hrrr
source:
  url: s3://noaa-hrrr-bdp-pds/hrrr.{year}{month}{day}/conus/
  match: "hrrr.t??z.wrfsfcf01.grib2"
  anonymous: true
  region: us-east-1
  poll: 5m
  lookback: 3h
layers:
  - { variable: tmp, level: 2m, name: air_temperature }
  - { variable: rh, level: 2m, name: humidity }
  - { variable: gust, level: surface, name: gust }
retention: 48h
