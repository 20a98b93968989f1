"""The Satpy reader behind every YAML file in etc/readers."""

import datetime as dt
import glob
import logging
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any, cast

import numpy as np
import xarray as xr
from fsspec import AbstractFileSystem
from pyresample.geometry import AreaDefinition
from satpy.dataset import DataID, DataQuery, DatasetDict
from satpy.dataset.dataid import default_id_keys_config
from satpy.readers.core.file_handlers import BaseFileHandler
from satpy.readers.core.yaml_reader import FileYAMLReader

from satpy_fy3.aliases import Attributes, Entries, Filename
from satpy_fy3.catalogue.readers import ProductFile, ReaderSpec, identify
from satpy_fy3.catalogue.specs import DatasetSpec, SwathSpec
from satpy_fy3.errors import FormatError, FormatWarning
from satpy_fy3.formats.source import local_name
from satpy_fy3.granules import collection
from satpy_fy3.granules.copies import in_order_once_each
from satpy_fy3.granules.granule import Granule, ReaderOptions
from satpy_fy3.granules.unnamed import match_by_content
from satpy_fy3.readers.joining import FREQUENCY_TYPES, JoinedSwath, with_frequency_types
from satpy_fy3.times import naive_utc
from satpy_fy3.workarounds import PlatformName

_Named = tuple[Filename, Attributes]  # a file and what its name says, as Satpy passes them
_LOG = logging.getLogger(__name__)
_ID_KEYS = {
    **{key: default_id_keys_config[key] for key in ("name", "resolution", "modifiers")},
    **{key: {"type": kind} for key, kind in FREQUENCY_TYPES.items()},
    "polarization": None,
    "calibration": {"transitive": True},  # not an enum, as Satpy would build its class anew for each identifier
}


class FY3FileHandler(BaseFileHandler):
    """One granule, as Satpy sees it."""

    def __init__(self, granule: Granule, filetype_info: Entries) -> None:
        super().__init__(granule.source.origin, granule.name_info, filetype_info)
        self.granule = granule

    def get_dataset(self, dataset_id: DataID, ds_info: Entries) -> xr.DataArray:
        """Return one dataset of this file, lazily, with its area.

        `FY3Reader.load` builds the same `JoinedSwath` from all its files at once, instead of calling this for each.
        """
        for field in sorted(self.granule.fields, key=lambda each: each.swath.resolution):
            if field.name == dataset_id["name"] and dataset_id.get("resolution") in (None, field.swath.resolution):
                return JoinedSwath({self.granule: field.swath}, skip_bad_files=False).dataset(field.name)
        raise KeyError(f"{self.filename} has no dataset {dataset_id['name']}")

    @property
    def start_time(self) -> dt.datetime:
        return self.granule.start_time

    @property
    def end_time(self) -> dt.datetime:
        return self.granule.end_time

    @property
    def sensor_names(self) -> set[str]:
        return {self.granule.file_type.sensor}


class FY3Reader(FileYAMLReader):
    """Joins the files itself.

    Satpy's own joining keeps only the first file type, misaligns a dataset that one file lacks, and recurses once a
    file, which a few days of occultations overflow.
    """

    def __init__(self, config_dict: Entries, *args: object, **kwargs: object) -> None:
        self._product = ReaderSpec(config_dict)
        self._granules: list[Granule] = []
        self._swaths: dict[tuple[str, ...], JoinedSwath] = {}
        self._by_content: dict[Filename, ProductFile | None] = {}
        self._skip_bad_files = False
        config_dict["reader"]["data_identification_keys"] = _ID_KEYS
        self._sensors_wanted: set[str] | None = None
        super().__init__(config_dict, *args, **kwargs)
        self.filter_parameters: Attributes = _in_utc(self.filter_parameters)

    def supports_sensor(self, sensor: str | Iterable[str] | None) -> bool:
        """Remember the sensor that is asked about, because Satpy then takes all the reader's files whatever their
        sensor.
        """
        self._sensors_wanted = {sensor} if isinstance(sensor, str) else set(sensor) if sensor else None
        return super().supports_sensor(sensor)

    @staticmethod
    def check_file_covers_area(file_handler: FY3FileHandler, check_area: AreaDefinition | str) -> bool:
        with suppress(FormatError):  # the file is kept, so that reading it reports this
            return _covers(file_handler.granule, check_area)
        return True

    def load_ds_ids_from_config(self) -> list[DataID]:
        self.all_ids = _identified(
            field for file_type in self._product.file_types.values() for field in file_type.fields.values()
        )
        return list(self.all_ids)

    def select_files_from_directory(
        self, directory: Filename | None = None, fs: AbstractFileSystem | None = None
    ) -> set[str]:
        folder = os.fspath(directory or "") if fs else local_name(os.fspath(directory or ""))
        if fs is None and os.path.isdir(folder):
            folder = glob.escape(folder)
        candidates = (fs or glob).glob(os.path.join(folder, "*"))
        named = filter(self._product.match, candidates)  # A search does not open files to judge them.
        return {str(path) for path in self.select_files_from_pathnames(named) if self._is_known_fy3(path)}

    def _match(self, filename: Filename) -> ProductFile | None:
        """Tell what a file is by its name. If no reader knows the name, tell it by its content."""
        if match := self._product.match(filename):
            return match
        if filename not in self._by_content:
            self._by_content[filename] = None
            with suppress(FormatError):
                if not identify(filename):
                    self._by_content[filename] = match_by_content(filename, [self._product])
        return self._by_content[filename]

    def _is_known_fy3(self, filename: Filename) -> bool:
        """Any satellite's BUFR can have a name that fits, so a search takes it only if something shows it is FY-3's."""
        match = self._product.match(filename)
        return bool(match and not match.name_info.get("unreadable")) or "FY3" in os.path.basename(filename).upper()

    def select_files_from_pathnames(self, filenames: Iterable[Filename]) -> list[Filename]:
        matches = {filename: self._match(filename) for filename in filenames}
        sensors = self._sensors_wanted or self.info["sensors"]
        return [filename for filename, match in matches.items() if match and match.name_info["sensor"] in sensors]

    def filename_items_for_filetype(  # type: ignore[override]
        self, filenames: Iterable[Filename], filetype_info: Entries
    ) -> Iterator[_Named]:
        for match in filter(None, map(self._match, list(filenames))):
            if match.file_type.name == filetype_info["file_type"]:
                yield match.filename, {**match.name_info, "platform_name": PlatformName(match.platform)}

    def filter_filenames_by_info(self, filename_items: Iterable[_Named]) -> Iterator[_Named]:
        """Keep the files wanted. A name gives only a rough start, so a file just outside a time window is opened."""
        for filename, info in filename_items:
            if self.metadata_matches(info) or self._reaches_into_window(filename, info):
                yield filename, info

    def create_filehandlers(
        self, filenames: Iterable[Filename], fh_kwargs: Entries | None = None
    ) -> dict[str, list[FY3FileHandler]]:
        filenames = list(filenames)
        self.info["filenames"].extend(filenames)
        wanted = self.filter_selected_filenames(filenames) if self.filter_parameters else filenames
        opened = self._open(sorted(wanted, key=str), **(fh_kwargs or {}))
        handlers = [FY3FileHandler(granule, self.config["file_types"][granule.file_type.name]) for granule in opened]
        handlers = list(self.filter_fh_by_metadata(handlers))
        granules = in_order_once_each(self._granules + [handler.granule for handler in handlers])
        collection.check_same_channels(granules)
        collection.check_same_widths(granules)
        collection.check_one_day_each(granules)
        collection.say_if_generic(opened)
        self._granules, self._swaths, kept = granules, {}, set(granules)
        for handler in sorted(handlers, key=lambda each: each.start_time):
            if handler.granule in kept:
                self.file_handlers.setdefault(handler.granule.file_type.name, []).append(handler)
        self.update_ds_ids_from_file_handlers()
        return self.file_handlers

    def update_ds_ids_from_file_handlers(self) -> None:
        file_types = dict.fromkeys(granule.file_type for granule in self._granules)
        present = dict.fromkeys(field for granule in self._granules for field in granule.fields)
        self.all_ids = _identified(field for file_type in file_types for field in file_type.fields.values())
        self.available_ids = _identified(present)

    def get_dataset_key(self, key: DataID | DataQuery | str, available_only: bool = False, **kwargs: object) -> object:
        """Also accept names such as "mwts:satellite_zenith_angle", with which a recipe chooses among several
        readers.
        """
        name = key if isinstance(key, str) else key.get("name") if isinstance(key, DataID | DataQuery) else None
        instrument, _, plain = str(name).rpartition(":")
        if instrument not in {sensor.partition("-")[0] for sensor in self.info["sensors"]}:
            return super().get_dataset_key(key, available_only, **kwargs)
        query = DataQuery(**{**({} if isinstance(key, str) else key.to_dict()), "name": plain})
        found = super().get_dataset_key(query, available_only, **kwargs)
        return [_renamed(each, name) for each in found] if isinstance(found, list) else _renamed(found, name)

    def load(
        self,
        dataset_keys: Iterable[DataID | DataQuery | str],
        previous_datasets: DatasetDict | None = None,
        **kwargs: object,
    ) -> DatasetDict:
        datasets = DatasetDict()
        identifiers = [cast(DataID, self.get_dataset_key(key)) for key in dataset_keys]
        for identifier in identifiers:
            if (plain := self._unqualified(identifier)) in self.available_ids:
                datasets[identifier] = self._dataset(plain, identifiers)
            else:
                _LOG.warning("None of the files has %s", identifier["name"])
        return datasets

    def _unqualified(self, identifier: DataID) -> DataID:
        if ":" not in identifier["name"]:
            return identifier
        plain = _renamed(identifier, identifier["name"].rpartition(":")[2])
        return next((each for each in self.available_ids if _renamed(each, each["name"]) == plain), plain)

    @property
    def end_time(self) -> dt.datetime:
        return max(granule.end_time for granule in self._granules)

    def _open(
        self,
        filenames: list[Filename],
        on_bad_file: str = "raise",
        filter_filenames: bool | None = None,
        **options: Any,
    ) -> list[Granule]:
        bad_files = collection.BadFiles.of(on_bad_file)
        self._skip_bad_files = bad_files.skip
        found = {filename: self._match(filename) for filename in filenames}
        return list(collection.open_granules(found.items(), ReaderOptions(**options), bad_files))

    def _dataset(self, identifier: DataID, companions: list[DataID]) -> xr.DataArray:
        swath: SwathSpec = self.available_ids[identifier]["swath"]
        swaths = {granule: _swath_with(identifier["name"], granule, swath) for granule in self._granules}
        key = tuple(each.name for each in swaths.values())
        if key not in self._swaths:
            self._swaths[key] = JoinedSwath(swaths, self._skip_bad_files)
        dataset = self._swaths[key].dataset(identifier["name"])
        dataset.attrs["reader"] = self.name
        # Once the coordinates are datasets too, Satpy's CF writer links to them only through this attribute.
        coordinates = (f"longitude{swath.suffix}", f"latitude{swath.suffix}")
        if identifier["name"] not in coordinates and set(coordinates) <= {each["name"] for each in companions}:
            dataset.attrs["coordinates"] = coordinates
        return dataset

    def _reaches_into_window(self, filename: Filename, info: Entries) -> bool:
        match = self._match(filename)
        start, end = match.may_span if match else (None, None)
        if not start or not self.metadata_matches({**info, "start_time": start, "end_time": end}):
            return False
        try:
            with warnings.catch_warnings(action="ignore", category=FormatWarning):
                granule = collection.open_granule(filename, match=match)
        except FormatError:
            return False  # so its name decides
        return self.time_matches(granule.start_time, granule.end_time)


def _swath_with(name: str, granule: Granule, usual: SwathSpec) -> SwathSpec:
    """Return the swath on which a file has a dataset. The generic reader groups them by shapes, which vary."""
    if granule.file_type.format != "generic" or (usual.name, name) in granule.shapes:
        return usual
    return next((field.swath for field in granule.fields if field.name == name and not field.is_coordinate), usual)


def _identified(fields: Iterable[DatasetSpec]) -> dict[DataID, Attributes]:
    """Return Satpy's identifier of each field. Where satellites differ on a name, each has its own."""
    listed = (
        field
        for field in fields
        if not (field.swath.of_events or (field.is_coordinate and (field.swath.area or not field.swath.is_placed)))
    )  # a map's area has its places
    return {identifier: dict(info) for identifier, info in map(_identifier, listed)}


@lru_cache(maxsize=4096)
def _identifier(field: DatasetSpec) -> tuple[DataID, Entries]:
    keys = {} if field.by_name_only else {key: field.attrs[key] for key in _ID_KEYS if key in field.attrs}
    info = {**with_frequency_types(keys), "name": field.name, "resolution": field.swath.resolution}
    return DataID(_ID_KEYS, **info), {**info, "swath": field.swath}


def _renamed(identifier: DataID, name: object) -> DataID:
    """Return an identifier without a frequency, so that a query by frequency still finds only the channel itself."""
    return DataID(_ID_KEYS, name=name, resolution=identifier["resolution"])


def _in_utc(parameters: Entries) -> Attributes:
    return {key: naive_utc(value) if isinstance(value, dt.datetime) else value for key, value in parameters.items()}


def _covers(granule: Granule, area: AreaDefinition | str) -> bool:
    """Return whether a sample lies in an area, or near enough to be resampled into it."""
    from satpy_fy3.geography.areas import get_area, metres_per_unit, projection

    found = get_area(area) if isinstance(area, str) else area
    if not isinstance(found, AreaDefinition):  # it will be fitted to the data
        return True
    for swath in granule.swaths:
        x, y = projection(found)(*granule.read(granule.file_type.coordinates(swath)))
        margin = swath.search_radius / metres_per_unit(found)
        (left, right), (bottom, top) = sorted(found.area_extent[::2]), sorted(found.area_extent[1::2])
        if np.any((x > left - margin) & (x < right + margin) & (y > bottom - margin) & (y < top + margin)):
            return True
    return False
