sensor_name: mwts/mwts-3
