import os

import pytest

from tests.helpers import (
    run,
)
from tests.sparing import Python

FULL_DISK = (
    "import resource, sys; sys.dont_write_bytecode = True; resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))"
)


KILLED = "import os; os.replace = lambda *paths: os.kill(os.getpid(), 9)"


@pytest.mark.skipif(os.name != "posix", reason="the faults are made with POSIX's means")
@pytest.mark.parametrize(("fault", "kind"), [(FULL_DISK, "nc"), (FULL_DISK, "tif"), (FULL_DISK, "png"), (KILLED, "nc")])
def test_a_full_disk_or_a_kill_leaves_the_earlier_output_intact(days, globe, tmp_path, fault, kind):
    output = tmp_path / "out" / f"map.{kind}"
    options = ["-d", "1", "--area", globe, "-o", output]
    run("grid", days[0], *options)
    before = output.read_bytes()
    program = f"{fault}\nfrom satpy_fy3.cli import main; main()"
    status, _, errors = Python(program, "grid", *days, *options).finish()
    assert output.read_bytes() == before
    if fault == FULL_DISK:
        assert (status, len(errors.splitlines())) == (1, 1), errors
        assert f"{output}: could not be written, so nothing there has changed: File too large" in errors
    else:
        assert status == -9
    assert run("grid", *days, *options).stdout.startswith("wrote")
    assert list(output.parent.iterdir()) == [output]
