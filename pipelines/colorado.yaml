# A month of red light and of cloud-top temperature over Colorado, cut from GOES-East CONUS.
# Only the window that covers the box is decoded and stored. The two bands still go together in one condition:
#   isoquad query count --where 'colorado_c02 > 0.6 and colorado_c13 < 235' --bbox -109.1,36.9,-102,41.1
name: colorado
source:
  url: s3://noaa-goes19/ABI-L2-CMIPC/{year}/{doy}/{hour}/
  match: "*C{02,13}_G19_*.nc"
  anonymous: true
  region: us-east-1
bbox: [-109.1, 36.9, -102, 41.1]
layers:
  - { name: colorado_c02, match: "*C02_*", variable: CMI }
  - { name: colorado_c13, match: "*C13_*", variable: CMI }
retention: 30d
