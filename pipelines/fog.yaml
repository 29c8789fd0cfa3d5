# Fog and low cloud at night in California's Central Valley. Droplets look colder at 3.9 microns than at 10.3;
# by day, reflected sunlight hides that. Set ALERT_URL to get matches by webhook; they also go to /v1/events.
name: fog
source:
  url: s3://noaa-goes18/ABI-L2-CMIPC/{year}/{doy}/{hour}/
  match: ["*C07_G18_*.nc", "*C13_G18_*.nc"]
  anonymous: true
  region: us-east-1
  lookback: 1h
layers:
  - { match: "*C07_*", variable: CMI, name: fog_c07 }
  - { match: "*C13_*", variable: CMI, name: fog_c13 }
retention: 48h
watches:
  - name: valley-fog
    # The second test leaves out cold, high cloud, where band 7 is noisy.
    where: fog_c13 - fog_c07 > 2 and fog_c13 > 263
    bbox: [-122.5, 35, -118.7, 40.5]
    minAreaKm2: 200
    maxAge: 30m
    webhook: ${ALERT_URL:-}
