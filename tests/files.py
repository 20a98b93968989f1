"""Tiny files, built from the cards by code that shares nothing with the package."""

import datetime as dt

import h5py
import netCDF4
import numpy as np
from pyhdf.HDF import HC, HDF
from pyhdf.SD import SD, SDC
from pyhdf.V import V
from satpy import Scene

from satpy_fy3.catalogue.readers import identify

START = dt.datetime(2015, 1, 5, 6)
MWTS = "FY3C_MWTSX_GBAL_L1_20150105_0600_033KM_MS.HDF"
CRM = "FY3C_MWRIA_ORBT_L2_CRM_MLT_NUL_20150105_0600_012KM_MS.HDF"
WINDRAD = "FY3E_WRADC_ORBA_L1_20221212_0806_010KM_V0.HDF"
WINDS = "FY3E_WRAD-_ORBD_L2_OVW_MLT_NUL_20221212_0803_010KM_V0.HDF"
POD = "FY3C_GNOSX_GBAL_L1_20150105_0600_PODXX_MS.SP3"
IE = "FY3C_GNOSX_GBAL_L1_20150105_0600_IEG05_MS.NC"


def scene(paths, names=(), **reader_kwargs):
    paths = paths if isinstance(paths, list) else [paths]
    result = Scene(paths, reader=identify(paths[0]).product.name, reader_kwargs=reader_kwargs)
    result.load(list(names))
    return result


def load(paths, name, **reader_kwargs):
    return scene(paths, [name], **reader_kwargs)[name]


def sds(values, dtype, **attrs):
    return [np.array(values, dtype), attrs]


def write_hdf5(path, datasets, attrs=None, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(path, "w") as file:
        file.attrs.update(attrs or {})
        for name, (values, described) in datasets.items():
            created = file.create_dataset(name, data=values, **options)
            for key, value in described.items():
                created.attrs[key] = np.bytes_(value) if isinstance(value, str) else np.atleast_1d(value)
    return path


def write_hdf4(path, datasets):
    """Groups become Vgroups."""
    path.parent.mkdir(parents=True, exist_ok=True)
    hdf, file = HDF(str(path), HC.WRITE | HC.CREATE), SD(str(path), SDC.WRITE)
    interface, groups = V(hdf), {}
    for name, (values, described) in datasets.items():
        *parents, leaf = name.split("/")
        created = file.create(leaf, getattr(SDC, values.dtype.name.upper()), values.shape)
        created[:] = values
        for key, value in described.items():
            setattr(created, key, value if isinstance(value, str) else np.asarray(value).tolist())
        for depth in range(1, len(parents) + 1):
            if (key := tuple(parents[:depth])) not in groups:
                groups[key] = interface.create(key[-1])
                if depth > 1:
                    groups[key[:-1]].insert(groups[key])
        if parents:
            groups[tuple(parents)].add(HC.DFTAG_NDG, created.ref())
        created.endaccess()
    for group in groups.values():
        group.detach()
    interface.end()
    file.end()
    hdf.close()
    return path


def coordinates(lines, pixels, lat=10.0, lon=100.0):
    rows, columns = np.mgrid[:lines, :pixels]
    return sds(lat + 0.1 * rows, "f4"), sds(lon + 0.1 * columns, "f4")


def mwts(lines=4, start=START, pixels=90, step=4):
    """Channel n is 200 + n kelvin, and the lines are `step` seconds apart."""
    lat, lon = coordinates(lines, pixels)
    times = [(start + dt.timedelta(seconds=step * line)).timetuple() for line in range(lines)]
    counts = 20000 + 100 * np.arange(1, 14)[:, None, None] + np.zeros((lines, pixels))
    angle = {"Slope": np.float32(0.01), "FillValue": 32767}
    return {
        "Geolocation/Latitude": lat,
        "Geolocation/Longitude": lon,
        "Geolocation/SensorZenith": sds(np.tile(abs(np.linspace(-6000, 6000, pixels)), (lines, 1)), "i2", **angle),
        "Geolocation/SensorAzimuth": sds(np.full((lines, pixels), -9000), "i2", **angle),
        "Geolocation/LandSeaMask": sds(np.full((lines, pixels), 3), "u1", FillValue=255),
        "Geolocation/DEM": sds(np.zeros((lines, pixels)), "i2"),
        "Data/Time": sds([(*each[:6], 0, each.tm_yday) for each in times], "i4", FillValue=-99),
        "Data/Earth_Obs_BT": sds(counts, "u2", Slope=np.float32(0.01), FillValue=0, valid_range=[5000, 35000]),
        "Data/Quality_Flag_Scnlin": sds(np.zeros(lines), "u2", FillValue=9999, valid_range=[0, 1991]),
        "Data/Quality_Flag_Channels": sds(np.zeros(lines), "u2", FillValue=9999, valid_range=[0, 1991]),
    }


def mwts_name(start):
    return f"FY3C_MWTSX_GBAL_L1_{start:%Y%m%d_%H%M}_033KM_MS.HDF"


def crm_temperatures(kelvin):
    stored = np.where(np.isnan(kelvin), -999, np.rint((np.asarray(kelvin) - 327.68) * 100))
    return sds(stored, "i2", Slope=np.float32(0.01), Intercept=np.float32(327.68), FillValue=-999)


def crm(lines=3, pixels=4, start=START, **kelvin):
    """Channels are given as v89=250 and so on, and the lines are 2 s apart."""
    names = {"18": "18.7{}_Res.2", "23": "23.8{}_Approx._Res.2", "36": "36.5{}_Res.3", "89": "89{}_Res.4"}
    lat, lon = coordinates(lines, pixels)
    times = [(start + dt.timedelta(seconds=2 * line)).timetuple()[:6] for line in range(lines)]
    datasets = {
        "Geolocation Fields/Latidude": lat,
        "Geolocation Fields/Longitude": lon,
        "Geolocation Fields/Scan_Time_and_Period": sds(times, "f4", FillValue=-999.0, valid_range=[0, 9999]),
        "TB after resample/Land_sea_Mask_89GHz_Res": sds(np.full((lines, pixels), 3), "i2", FillValue=255),
    }
    for key, value in (kelvin or {"v89": 250}).items():
        path = f"TB before resample/{names[key[1:]].format(key[0].upper())}_TB_(Level1)"
        datasets[path] = crm_temperatures(value + np.zeros((lines, pixels)))
    return datasets


def counters(lines):
    """From 2022-12-12 08:06:12.416, 3 s apart."""
    return sds([8380] * lines, "u2"), sds(723724160 + 30000 * np.arange(lines), "u4", Slope=np.float32(0.1))


def windrad(vv=(-10, -20, -9999.9), hh=(-20, -20, -20), fields=" Fields"):
    """The views of every cell have these values. HH has a line more than VV, and lies 1 km north."""
    datasets = {}
    for km in ("10km", "20km"):
        for polarization, views, lines, lat in (("VV", vv, 4, 10), ("HH", hh, 5, 10.01)):
            place, values = f"{km}/Geolocation{fields}/{polarization}/", f"{km}/Data{fields}/{polarization}/"
            datasets[f"{place}Latitude"], datasets[f"{place}Longitude"] = coordinates(lines, 6, lat)
            datasets[f"{values}Day_Count"], datasets[f"{values}Millisecond_Count"] = counters(lines)
            datasets[f"{values}Sigma0"] = sds(np.zeros((lines, 6, 1)) + views, "f4", FillValue=-9999.9)
    return datasets


def winds(groups=("C_band",), speed=7.0, direction=90.0, flags=64, lines=2, pixels=4):
    datasets, zeros = {}, np.zeros((lines, pixels))
    for group in groups:
        datasets[f"{group}/wvc_lat"], datasets[f"{group}/wvc_lon"] = coordinates(lines, pixels)
        datasets[f"{group}/day_count"], datasets[f"{group}/millisecond_count"] = counters(lines)
        datasets[f"{group}/wind_speed_selected"] = sds((zeros + speed) * 100, "i2", Slope=0.01, Fill_Value=32767)
        datasets[f"{group}/wind_dir_selected"] = sds((zeros + direction) * 10, "i2", Slope=0.1, Fill_Value=32767)
        datasets[f"{group}/wvc_quality_flag"] = sds(zeros + flags, "i4", Fill_Value=2**31 - 1)
    return datasets


def sp3(epochs, system="ccc", version="a", satellites="  1", count=None, eof=True):
    """`epochs` maps the text after "*" to the records below it."""
    header = [
        f"#{version}V2015  1  5  6  0   .00000000 {len(epochs) if count is None else count:7} D     ITRF  FIT NSMC",
        "## 1826 108000.00000000    30.00000000 57027 0.2500000000000",
        *(f"+  {len(satellites) // 3:3}   {satellites[at : at + 51]}" for at in range(0, len(satellites), 51)),
        "++         5",
        f"%c cc cc {system} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "%f  1.2500000  1.025000000  0.00000000000  0.000000000000000",
        "/* a comment",
    ]
    body = [line for epoch, records in epochs.items() for line in (f"*{epoch}", *records)]
    return "\n".join(header + body + ["EOF"] * eof) + "\n"


def epoch(moment):
    seconds = moment.second + moment.microsecond / 1e6
    return f"  {moment.year} {moment.month:2} {moment.day:2} {moment.hour:2} {moment.minute:2} {seconds:11.8f}"


def record(kind, satellite, *numbers):
    return kind + satellite + "".join(f"{number:14.6f}" for number in numbers)


ORBIT_RADIUS, EQUATOR = 7200e3, 6378137.0


def chapman(height, peak=1e12, peak_height=300e3, scale=60e3):
    reduced = np.maximum((height - peak_height) / scale, -10)
    return peak * np.exp((1 - reduced - np.exp(-reduced)) / 2)


def occultation(elevations=None, density=chapman, frequencies=(1575.42e6, 1227.6e6), climb=0.0, **attrs):
    """Rays in the equator's plane, a second apart, from an orbit of radius 7200 km at 0 degrees east."""
    elevations = np.radians(np.linspace(0, -26, 600) if elevations is None else elevations)
    direction = np.stack([np.sin(elevations), np.cos(elevations), 0 * elevations])
    leo = np.array([[1], [0], [0]]) * (ORBIT_RADIUS + climb * np.arange(elevations.size))
    along = np.arange(5e3, 12000e3, 10e3)[:, None, None]
    tec = density(np.linalg.norm(leo + along * direction, axis=1) - EQUATOR).sum(axis=0) * 10e3
    seconds = np.arange(elevations.size, dtype=float)
    series = {"Time": seconds, "caL1Snr": 600 + 0 * seconds}
    for name, frequency, ambiguity in zip(("exL1", "exL2"), frequencies, (3.0, -8.0), strict=True):
        series[name] = 7 * seconds + ambiguity - 40.3 * tec / frequency**2
    for body, position in (("Leo", leo), ("Gps", leo + 25_000e3 * direction)):
        series |= {axis + body: values / 1000 for axis, values in zip("xyz", position, strict=True)}
    start = {"year": 2015, "month": 1, "day": 5, "hour": 6, "minute": 0, "second": 7}
    return series, {**start, "coordinate": "WGS84", "setting": 1, "exL1qc": "0", "fileStamp": "stamp", **attrs}


def write_netcdf(path, series, attrs, kind="NETCDF3_CLASSIC", variable_attrs=None):
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.setncatts(attrs)
        for name, values in series.items():
            dimension = "time" if len(values) == len(next(iter(series.values()))) else "other"
            if dimension not in file.dimensions:
                file.createDimension(dimension, len(values))
            variable = file.createVariable(name, "f8", (dimension,))
            variable.setncatts((variable_attrs or {}).get(name, {}))
            variable[:] = values
    return path


def damage_chunk(path, dataset):
    """Overwrite the start of a gzip-chunked dataset, which only reading it will find."""
    with h5py.File(path) as file:
        offset = file[dataset].id.get_chunk_info(0).byte_offset
    with open(path, "rb+") as file:
        file.seek(offset)
        file.write(b"\xff" * 12)
