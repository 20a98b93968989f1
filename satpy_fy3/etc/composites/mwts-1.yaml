sensor_name: mwts/mwts-1
