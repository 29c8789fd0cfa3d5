# The infrared bands of GOES-East's full disk, taken as NOAA announces them.
# Subscribe an SQS queue of your own to arn:aws:sns:us-east-1:123901341784:NewGOES19Object, and put its URL in
# GOES_QUEUE_URL. The queue needs your AWS credentials; the bucket needs none. Without a queue, the listing alone
# finds each scan, up to five minutes later.
name: full-disk
source:
  url: s3://noaa-goes19/ABI-L1b-RadF/{year}/{doy}/{hour}/
  match: "*C{07,08,09,10,11,12,13,14,15,16}_G19_*.nc"
  anonymous: true
  region: us-east-1
  sqs: ${GOES_QUEUE_URL:-}
  poll: 5m
  lookback: 2h
layers:
  - variable: Rad
retention:
  age: 24h
  size: 50GB
