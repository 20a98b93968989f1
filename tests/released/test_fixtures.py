"""A stored output knows its inputs by their bytes, and a sample has other bytes on another machine.

So every input that a stored output names is stored too, and no test needs to write it again.
"""

from pathlib import Path

import pytest

from satpy_fy3.formats.source import Source
from satpy_fy3.outputs.stored import StoredOutput

RELEASED = Path(__file__).parent
OUTPUTS = [path for kind in ("nc", "tif", "png") for path in sorted(RELEASED.rglob(f"*.{kind}"))]


@pytest.mark.parametrize("path", [path for path in OUTPUTS if path.name != "monitor.nc"], ids=lambda path: path.name)
def test_the_inputs_of_a_stored_output_are_stored_with_it(path):
    release = RELEASED / path.relative_to(RELEASED).parts[0]
    record = StoredOutput(path).record()
    assert record.inputs
    for entry in record.inputs:
        (stored,) = release.rglob(entry.name)
        if record.accumulates and "kind of input" not in record.settings:
            assert Source(stored).digest() == entry.digest
