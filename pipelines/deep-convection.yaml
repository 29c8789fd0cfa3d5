# Storm systems over the contiguous United States: cloud tops below 225 K that cover 3,000 km² or more.
# Set ALERT_URL to get matches by webhook, and ALERT_FORMAT=slack if that is a chat. They also go to /v1/events.
name: deep-convection
source:
  url: s3://noaa-goes19/ABI-L2-CMIPC/{year}/{doy}/{hour}/
  match: "*C13_G19_*.nc"
  anonymous: true
  region: us-east-1
  lookback: 1h
layers:
  - { variable: CMI, name: storm_top }
retention: 48h
watches:
  - name: storm-cores
    where: storm_top < 225
    minAreaKm2: 3000
    # One alert for each storm, however long it lasts.
    notify: new
    format: ${ALERT_FORMAT:-json}
    maxAge: 30m
    webhook: ${ALERT_URL:-}
  - name: growing-towers
    # A cloud top that cools by 8 K in a quarter of an hour often marks a storm before its first lightning.
    where: storm_top - prev(storm_top, 15m) <= -8 and storm_top < 250
    minAreaKm2: 500
    notify: new
    format: ${ALERT_FORMAT:-json}
    maxAge: 30m
    webhook: ${ALERT_URL:-}
