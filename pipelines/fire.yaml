# Fires in northern California, from the 3.9 and 11.2 micron bands of GOES-West.
# Set ALERT_URL to get matches by webhook, and ALERT_FORMAT=slack if that is a chat. They also go to /v1/events.
name: fire
source:
  url: s3://noaa-goes18/ABI-L2-CMIPC/{year}/{doy}/{hour}/
  match: ["*C07_G18_*.nc", "*C14_G18_*.nc"]
  anonymous: true
  region: us-east-1
  lookback: 1h
layers:
  - { match: "*C07_*", variable: CMI, name: fire_c07 }
  - { match: "*C14_*", variable: CMI, name: fire_c14 }
priority: 20
retention: 48h
watches:
  - name: hot-spots
    # A rough rule: hot, bare ground can pass it on summer afternoons.
    where: fire_c07 >= 320 and fire_c07 - fire_c14 >= 10
    # For a county, give "geometry: county.geojson" instead.
    bbox: [-124.5, 37, -119.5, 42]
    # One alert for each fire, even if smoke or cloud hides it for an hour.
    notify: new
    maxGap: 1h
    format: ${ALERT_FORMAT:-json}
    maxAge: 30m
    webhook: ${ALERT_URL:-}
