"""A sample of a sounder's regional pass in BUFR, with WMO's sequences."""

import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from satpy_fy3.samples import sounders
from satpy_fy3.samples.hdf import calendar
from satpy_fy3.samples.request import NOTICE, SampleRequest

_LINES_A_MESSAGE = 8
_CODES = {"mwts": (310070, 954), "mwhs": (310071, 953)}


def write_bufr(request: SampleRequest) -> Path:
    if not find_spec("eccodes"):
        raise OSError("A BUFR sample needs ecCodes: pip install 'satpy_fy3[bufr]'")
    seconds = request.line_seconds(1, 8 / 3, 400) + (0 if request.lines else 1280)  # a whole pass is about the typhoon
    view, _, temperatures = (sounders.mwts2 if request.kind == "mwts" else sounders.mwhs)(request, seconds)
    sequence, instrument = _CODES[request.kind]
    *clock, second, millisecond, _ = calendar(view.times).T[:, :, None]
    line, pixel = np.indices(view.lat.shape) + 1
    keys = dict(zip(("year", "month", "day", "hour", "minute"), clock, strict=True)) | {
        "second": second + millisecond / 1000,
        "satelliteIdentifier": 520 + ord(request.letter) - ord("A"),
        "satelliteInstruments": instrument,
        "orbitNumber": 10_000,
        "scanLineNumber": line,
        "fieldOfViewNumber": pixel,
        "latitude": view.lat,
        "longitude": view.lon,
        "satelliteZenithAngle": view.zenith,
        "bearingOrAzimuth": view.azimuth % 360,
        "solarZenithAngle": view.sun()[0],
        "solarAzimuth": view.sun()[1] % 360,
    }
    for number, kelvin in enumerate(temperatures, 1):
        keys |= {f"#{number}#channelNumber": number, f"#{number}#brightnessTemperature": kelvin}
    start, name = request.moment(seconds[0]), f"fy3{request.letter.lower()}"
    heading = f"W_XX-EUMETSAT-syn,{request.kind},DBNet+{name}+syn_C_EUMS_{request.moment(seconds[-1]):%Y%m%d%H%M%S}"
    path = request.folder / f"{heading}_{request.kind}_{start:%Y%m%d_%H%M}_{name}_10000_ear_syn_l1b_bufr.bin"
    arrays = {key: np.broadcast_to(values, line.shape).astype(float) for key, values in keys.items()}
    path.write_bytes(f"{NOTICE}\r\r\n".encode() + _in_another_process(sequence, arrays))
    return path


def _in_another_process(sequence: int, arrays: dict[str, np.ndarray]) -> bytes:
    """Encode BUFR in another process, because a process with both ecCodes and pyproj can crash as it ends."""
    parts = [
        {key: values[first : first + _LINES_A_MESSAGE].ravel().tolist() for key, values in arrays.items()}
        for first in range(0, len(arrays["latitude"]), _LINES_A_MESSAGE)
    ]
    command = [sys.executable, "-P", str(Path(__file__).with_name("bufr_encoder.py")), str(sequence)]
    return subprocess.run(command, input=json.dumps(parts).encode(), stdout=subprocess.PIPE, check=True).stdout
