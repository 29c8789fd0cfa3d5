# Storm systems over the contiguous United States: cloud tops below 225 K that cover 3,000 km² or more.
# Set ALERT_URL to get matches by webhook; they also go to /v1/events.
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
    maxAge: 30m
    webhook: ${ALERT_URL:-}
