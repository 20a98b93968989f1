"""The xarray engine "fy3". xarray imports this for every file that it opens, so the rest is imported late."""

import os
from collections.abc import Iterable
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint


class FY3Engine(BackendEntrypoint):
    """Opens one FY-3 file lazily, with the names and values of the Satpy readers."""

    description = "FengYun-3 microwave and GNSS products"
    supports_groups = True

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        if not isinstance(filename_or_obj, str | os.PathLike) or "FY3" not in str(filename_or_obj).upper():
            return False
        from satpy_fy3.products.catalogue import find_product

        return find_product(filename_or_obj) is not None

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        group: str | None = None,
        mask_bad_quality: bool = True,
    ) -> xr.Dataset:
        """Give the swath named by `group`, or else every name at its finest resolution."""
        from satpy_fy3.readers.lazy_dataset import GranuleDatasets

        datasets = GranuleDatasets(filename_or_obj, mask_bad_quality, drop_variables)
        return datasets.swath(group.strip("/")) if group and group != "/" else datasets.finest()

    def open_groups_as_dict(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        mask_bad_quality: bool = True,
    ) -> dict[str, xr.Dataset]:
        from satpy_fy3.readers.lazy_dataset import GranuleDatasets

        return GranuleDatasets(filename_or_obj, mask_bad_quality, drop_variables).groups()

    def open_datatree(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        mask_bad_quality: bool = True,
    ) -> xr.DataTree:
        """Give a child for each swath, or the root alone for a product of one swath."""
        groups = self.open_groups_as_dict(
            filename_or_obj, drop_variables=drop_variables, mask_bad_quality=mask_bad_quality
        )
        return xr.DataTree.from_dict(groups)
