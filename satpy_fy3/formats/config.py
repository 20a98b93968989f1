"""The YAML under etc/, read without Satpy."""

from functools import cache
from pathlib import Path
from typing import Any

import yaml

ETC = Path(__file__).parent.parent / "etc"


class _DataLoader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Reads Satpy's YAML without importing the classes that it names."""


_DataLoader.add_multi_constructor("tag:yaml.org,2002:python/name:", lambda loader, name, node: name)


@cache
def load_config(relative_path: str) -> Any:
    """Read a file under etc/. The result is shared: do not change it."""
    return yaml.load((ETC / relative_path).read_text(encoding="utf-8"), _DataLoader)
