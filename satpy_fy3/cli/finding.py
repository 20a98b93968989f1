"""From the command line's FILES to the files that are meant."""

import glob
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from satpy_fy3.cli.common import WrongUsage, say
from satpy_fy3.suggestions import unknown_name

if TYPE_CHECKING:
    from satpy_fy3.products.catalogue import Product


def find_files(arguments: Sequence[str], readers: Sequence[str] = (), satellites: Sequence[str] = ()) -> list[str]:
    """Expand folders and globs. A file named outright is always taken, unless a reader or satellite rules it out."""
    from satpy_fy3.formats.source import local_name

    found = []
    for argument in arguments:
        pattern = argument if os.path.lexists(argument) else local_name(argument)
        matches = [pattern] if os.path.lexists(pattern) else sorted(glob.glob(pattern, recursive=True))
        if not matches:
            raise FileNotFoundError(f"{argument}: no such file or folder")
        for match in matches:
            found += _files_in(match, quietly=bool(readers)) if os.path.isdir(match) else [match]
    found = _chosen(found, readers, satellites) if readers or satellites else found
    if not found:
        wanted = " ".join([*satellites, *readers]) or "FY-3 product that satpy_fy3 reads"
        raise click.ClickException(f"no {wanted} is in {', '.join(arguments)}")
    return list({os.path.abspath(path): path for path in found}.values())


def one_product(paths: Sequence[str], datasets: Sequence[str]) -> "tuple[Product, list[str]]":
    """Of a mixed folder, take the one product that has the datasets. Files of no product stay, to be reported."""
    from satpy_fy3.products.catalogue import find_product, product_of

    of_path = {path: find_product(path) for path in paths}
    present = list(dict.fromkeys(filter(None, of_path.values()))) or [product_of(paths[0])]
    having = [product for product in present if all(map(product.offers, datasets))] if len(present) > 1 else present
    if len(having) == 2 and (relayed := [each for each in having if each.name == "fy3_sounder_bufr"]):
        having.remove(relayed[0])
        say(f"Warning: BUFR files are passed over for {having[0].name}; for them, give --reader sounder_bufr", err=True)
    if len(having) != 1:
        names = ", ".join(product.name for product in having or present)
        raise WrongUsage(f"The files are of several products ({names}); choose one with --reader.")
    return having[0], [path for path, product in of_path.items() if product in (None, having[0])]


def _chosen(paths: Sequence[str], readers: Sequence[str], satellites: Sequence[str]) -> list[str]:
    from satpy_fy3.products.catalogue import identify, products

    if unknown := set(readers) - set(products()):
        raise WrongUsage(unknown_name("reader", min(unknown), products()))

    def is_wanted(path: str) -> bool:
        if not (found := identify(path)):
            return False
        product, match = found
        return product.name in (readers or [product.name]) and match.platform in (satellites or [match.platform])

    return list(filter(is_wanted, paths))


def _files_in(folder: str, quietly: bool) -> list[str]:
    def refuse(error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):  # a purge may be under way
            say(f"Warning: {error.filename}: passed over: {error.strerror}", err=True)

    walk = os.walk(folder, onerror=refuse)
    paths = sorted(os.path.join(parent, name) for parent, _, names in walk for name in names if name[0] != ".")
    others = [path for path in paths if not _is_ours(path)]
    if others and not quietly:
        listed = ", ".join(os.path.basename(path) for path in others[:3]) + (" and more" if len(others) > 3 else "")
        say(f"Warning: {folder}: passed over {len(others)} file(s) of no product that is read: {listed}", err=True)
    return sorted(set(paths) - set(others))


def _is_ours(path: str) -> bool:
    """Any satellite's BUFR can have a name that fits."""
    from satpy_fy3.products.catalogue import identify

    found = identify(path)
    return found is not None and not found[1].name_info.get("foreign")
