# Radar rain over the contiguous United States from NOAA's MRMS, every two minutes, with a watch for downpours.
# Set ALERT_URL to get matches by webhook, and ALERT_FORMAT=slack if that is a chat. They also go to /v1/events.
name: mrms
source:
  url: s3://noaa-mrms-pds/CONUS/PrecipRate_00.00/{year}{month}{day}/
  match: "*.grib2.gz"
  anonymous: true
  region: us-east-1
  poll: 30s
  lookback: 2h
layers:
  - name: rain_rate
retention: 24h
watches:
  - name: downpours
    # The rate is in mm an hour and a scan stands for two minutes, so a thirtieth of the sum is the rain in mm.
    value: sum(rain_rate, 1h) / 30
    min: 50
    minAreaKm2: 25
    notify: new
    format: ${ALERT_FORMAT:-json}
    maxAge: 30m
    webhook: ${ALERT_URL:-}
