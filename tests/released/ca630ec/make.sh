#!/bin/sh
# Commit ca630ec wrote these files with the commands below. The inputs are synthetic.
# The first two inputs share four lines, and the third is of the next day.
set -eu
satpy-fy3 sample mwts_l1 --satellite FY-3A --lines 8 --start 2010-09-15T01:00:00 -o inputs
satpy-fy3 sample mwts_l1 --satellite FY-3A --lines 8 --start 2010-09-15T01:01:04 -o inputs
satpy-fy3 sample mwts_l1 --satellite FY-3A --lines 8 --start 2010-09-16T01:00:00 -o inputs
satpy-fy3 sample gnos_ie_l1 --count 2 --start 2015-01-05T01:00:00 -o events
touch -d @1700000000 inputs/* events/*
echo '{"type": "Polygon", "coordinates": [[[0, -89], [170, -89], [170, 0], [0, 0], [0, -89]]]}' >south.json
for format in nc tif png; do
    satpy-fy3 grid inputs/*_20100915_* -d 3 --area coarse.yaml --period day --format $format -o daily
done
satpy-fy3 grid inputs -d 3 --area coarse.yaml --period day -o daily
satpy-fy3 grid daily/*.nc --period month -o monthly
satpy-fy3 grid inputs/*_20100915_* -d 3 --area coarse.yaml --region south.json --node ascending --period day -o region
satpy-fy3 grid inputs/*_20100916_* -d 3 --area coarse.yaml --period pass --format tif -o passes
satpy-fy3 grid events -d peak_electron_density --area coarse.yaml --period day -o occultations
satpy-fy3 monitor inputs -o health
rm health/index.html
