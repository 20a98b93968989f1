sensor_name: mwts/mwts-2
