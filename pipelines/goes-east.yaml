# Cloud-top temperature over the contiguous United States from GOES-East, every five minutes.
# NOAA's bucket is public, so this needs no AWS account. NOAA asks to be credited for the data.
name: goes-east
source:
  url: s3://noaa-goes19/ABI-L2-CMIPC/{year}/{doy}/{hour}/
  match: "*C13_G19_*.nc"
  anonymous: true
  region: us-east-1
  poll: 10s
  lookback: 2h
layers:
  - variable: CMI
    name: cloud_top
priority: 10
retention: 48h
