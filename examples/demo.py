"""Write synthetic samples of every product and draw them. Usage: demo.py FOLDER

Each line is a `satpy-fy3` command. They run in one process, which saves starting Python for each.
"""

import contextlib
import io
import sys
from pathlib import Path

from satpy_fy3.cli import main

TRACK = """\
WP, 99, 2024091500,   , BEST,   0, 180N, 1350E,  80,  965, TY
WP, 99, 2024091600,   , BEST,   0, 180N, 1350E,  80,  965, TY
"""
COMMANDS = """
sample mwhs_l1 --start 2024-09-15T04:30 -o samples/mwhs
sample pmr_l2 --start 2024-09-15T06:00 --lines 2800 -o samples/pmr
sample windrad_l1 --start 2024-09-15T08:10 --compress -o samples/windrad_l1
sample windrad_l2 --start 2024-09-15T08:10 -o samples/windrad_l2
sample mwts_l1 --start 2024-09-15T12:45 -o samples/mwts
sample mwri_crm_l2 --start 2024-09-15T12:45 -o samples/crm
sample mwri_l1 --start 2020-09-15 --count 28 --compress -o samples/day
sample mwri_daily_l2 --kind sst -o samples/sst
sample gnos_pod_l1 -o samples/orbit
sample gnos_ie_l1 --count 100 -o samples/occultations

# With no options, each product gets its best picture.
image samples/mwts samples/mwhs samples/windrad_l1 samples/sst samples/orbit samples/occultations -o .

# The typhoon on a map, and then pass by pass.
image samples/crm -d color89 -d color37 -d pct89 --bbox 120 8 150 30 -o .
image samples/mwts samples/windrad_l2 -d warm_core -d ocean_wind_dual --bbox 120 8 150 30 -o .
image samples/crm -d pd=btemp_36.5v-btemp_36.5h --where land_sea_mask==3 --bbox 115 5 150 40 -o .
storm samples --track synthetic_track.dat -o storm

# A day of orbits on one grid.
grid samples/day -d btemp_36.5h --area global_025deg -o daily_mwri.png
grid samples/day -d sea_ice_concentration --area nsidc_north_25km -o daily_sea_ice.png
grid samples/day -d total_precipitable_water --area global_025deg -o daily_vapour.png

# A sounder that wears out. Open monitor/index.html.
sample mwts_l1 --count 10 --degrade --compress -o worn_sounder
monitor worn_sounder -o monitor
"""

folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
with contextlib.chdir(folder):
    Path("synthetic_track.dat").write_text(TRACK)
    for command in (line for line in COMMANDS.splitlines() if line[:1].isalpha()):
        print(f"satpy-fy3 {command}", flush=True)
        with contextlib.redirect_stdout(io.StringIO()):
            main(command.split(), standalone_mode=False)
print(f"The maps are in {folder}")
