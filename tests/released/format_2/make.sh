#!/bin/sh
# Commit aba3280 wrote these files with the commands below. The inputs are synthetic.
set -eu
satpy-fy3 sample mwts_l1 --satellite FY-3A --lines 8 --count 2 --start 2010-09-15T01:00:00 -o inputs
touch -d @1700000000 inputs/*
for format in nc tif png; do
    satpy-fy3 grid inputs -d 3 --area coarse.yaml --period day --format $format -o daily
    satpy-fy3 grid inputs -d 3 --area coarse.yaml --statistic max -o once.$format
done
for statistic in std latest; do
    satpy-fy3 grid inputs -d 2 -d 3 --area coarse.yaml --statistic $statistic --period month --time-axis -o monthly
done
satpy-fy3 sample gnos_ie_l1 --count 2 --lines 500 --start 2015-01-05T01:00:00 -o events
satpy-fy3 grid events -d peak_electron_density --area coarse.yaml --period day -o daily
