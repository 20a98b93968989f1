"""Make the README's small pictures from those of `make demo`. Usage: shrink.py FOLDER"""

import sys
from pathlib import Path

from PIL import Image

PICTURES = {
    "fy3e_cyclone": "real/*",
    "mwri_89": "storm/*_mwri_btemp_89.0h",
    "winds": "storm/*_retrieved_wind_speed_c",
    "warm_core": "storm/*_warm_core",
    "daily_mwri": "daily_mwri",
    "difference": "*_mwri_pd_*",
    "monitor": "monitor",
    "vapour": "daily_vapour",
    "sea_ice": "daily_sea_ice",
    "occultations": "*_electron_density_*",
}

for name, pattern in PICTURES.items():
    with Image.open(next(Path(sys.argv[1]).glob(f"{pattern}.png"))) as picture:
        picture.thumbnail((900, 1100 if name in ("fy3e_cyclone", "monitor") else 640), Image.Resampling.LANCZOS)
        picture.convert("RGB").save(Path(__file__).with_name(f"{name}.jpg"), quality=85, optimize=True)
