#!/bin/sh
# Write synthetic samples of every product and draw them. Usage: demo.sh FOLDER
set -eu
maps=$1
samples=$maps/samples

sample() {
    product=$1
    shift
    satpy-fy3 sample "$product" -o "$samples/$product" "$@" >/dev/null
}

echo "Writing synthetic samples to $samples"
sample mwts_l1
sample mwhs_l1
sample mwri_crm_l2
sample mwri_l1 --count 28 --start 2020-09-15
sample windrad_l1
sample windrad_l2
sample gnos_pod_l1
sample gnos_ie_l1 --count 100

# With no options, each product gets its best picture.
for product in mwts_l1 mwhs_l1 windrad_l1 gnos_pod_l1 gnos_ie_l1; do
    satpy-fy3 image "$samples/$product" -o "$maps"
done

# The typhoon, as three instruments see it.
satpy-fy3 image "$samples/mwri_crm_l2" -d color89 -d color37 -d pct89 --bbox 120 8 150 30 -o "$maps"
satpy-fy3 image "$samples/mwts_l1" -d warm_core --bbox 120 8 150 30 -o "$maps"
satpy-fy3 image "$samples/windrad_l2" --bbox 120 8 150 30 -o "$maps"

# A day of orbits on one grid.
satpy-fy3 grid "$samples/mwri_l1" -d btemp_36.5h --area global_025deg -o "$maps/daily_mwri.png"
satpy-fy3 grid "$samples/mwri_l1" -d sea_ice_concentration --area nsidc_north_25km -o "$maps/daily_sea_ice.png"

echo "The maps are in $maps"
