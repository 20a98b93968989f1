"""Types that every folder shares."""

import os
from collections.abc import Mapping
from typing import Any

#: A path, or Satpy's FSFile, which is a PathLike too.
Filename = str | os.PathLike[str]
#: What a file's header or a DataArray's `attrs` holds.
Attributes = dict[str, Any]
#: Parsed YAML or JSON, or attributes that are only read.
Entries = Mapping[str, Any]
