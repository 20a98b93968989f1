#!/bin/sh
# How these were written, by commit 7737b91. The inputs are synthetic.
set -eu
satpy-fy3 sample mwts_l1 --satellite FY-3A --lines 8 --count 2 --start 2010-09-15T01:00:00 -o inputs
touch -d @1700000000 inputs/*
for format in nc tif png; do
    satpy-fy3 grid inputs -d 3 --area coarse.yaml --period day --format $format -o daily
    satpy-fy3 grid inputs -d 3 --area coarse.yaml --statistic max -o once.$format
done
