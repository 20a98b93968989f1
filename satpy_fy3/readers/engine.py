"""The xarray engine "fy3". xarray imports this for every file that it opens, so the rest is imported late."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import xarray as xr
from xarray.backends import BackendEntrypoint

from satpy_fy3.aliases import Filename

if TYPE_CHECKING:
    from satpy_fy3.readers.lazy_dataset import GranuleDatasets

_DECODERS = ("mask_and_scale", "decode_times", "decode_coords", "decode_timedelta", "use_cftime", "concat_characters")


class FY3Engine(BackendEntrypoint):
    """Opens one FY-3 file lazily, with the names and values of the Satpy readers."""

    description = "FengYun-3 microwave and GNSS products"
    supports_groups = True
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "group", "mask_bad_quality", *_DECODERS)

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        if not isinstance(filename_or_obj, str | os.PathLike) or "FY3" not in str(filename_or_obj).upper():
            return False
        from satpy_fy3.catalogue.readers import identify

        return identify(filename_or_obj) is not None

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        group: str | None = None,
        mask_bad_quality: bool = True,
        mask_and_scale: bool | None = None,
        decode_times: object = None,
        decode_coords: bool | str | None = None,
        **options: Any,
    ) -> xr.Dataset:
        """Return the swath named by `group`, or else every name at its finest resolution."""
        decoding = {"mask_and_scale": mask_and_scale, "decode_times": decode_times, "decode_coords": decode_coords}
        datasets = _datasets(filename_or_obj, drop_variables, mask_bad_quality=mask_bad_quality, **decoding, **options)
        return datasets.swath(group.strip("/")) if group and group != "/" else datasets.finest()

    def open_groups_as_dict(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None, **options: Any
    ) -> dict[str, xr.Dataset]:
        return _datasets(filename_or_obj, drop_variables, **options).groups()

    def open_datatree(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        mask_bad_quality: bool = True,
        **options: Any,
    ) -> xr.DataTree:
        """Return a child for each swath, or the root alone for a product of one swath."""
        datasets = _datasets(filename_or_obj, drop_variables, mask_bad_quality=mask_bad_quality, **options)
        return xr.DataTree.from_dict(datasets.groups())


def _datasets(filename: Filename, drop_variables: str | Iterable[str] | None, **options: Any) -> "GranuleDatasets":
    from satpy_fy3.granules.granule import ReaderOptions
    from satpy_fy3.readers.lazy_dataset import GranuleDatasets

    decoding = {name: options.pop(name, None) for name in _DECODERS}
    return GranuleDatasets(filename, ReaderOptions(**options), drop_variables, decoding)
