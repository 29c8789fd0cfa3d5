# Bands 7, 13 and 14 of both mesoscale sectors of GOES-West, every minute. The sectors share one prefix.
# With no name given, the layers are named from each file: g18_radm1_c07, g18_radm2_c07 and so on.
name: goes-west-mesoscale
source:
  url: s3://noaa-goes18/ABI-L1b-RadM/{year}/{doy}/{hour}/
  match: "*C{07,13,14}_G18_*.nc"
  anonymous: true
  region: us-east-1
  poll: 10s
  lookback: 30m
layers:
  - variable: Rad
priority: 20
retention: 24h
