"""WindRAD's Data Integrity grade, by note 1 of its card."""

from satpy_fy3.aliases import Entries
from satpy_fy3.formats.attributes import lookup


def data_integrity(attributes: Entries) -> int | None:
    """Give 0 (best) to 5 from the line counters, or None if the file lacks them."""
    counts = [lookup(attributes, f"Count_{name}_resampling_lines") for name in ("TimeSeqErr", "Missing", "CaliErr")]
    total = lookup(attributes, "Resampling_lines") or lookup(attributes, "Number Of Scans")
    if not all(isinstance(number, int) for number in (*counts, total)) or total <= 0:
        return None
    better, worse = sorted([(counts[0] + counts[1]) / total, counts[2] / total])
    if worse <= 0.1:
        return 1 if worse > 0 else 0
    if worse <= 0.8:
        return 3 if better > 0.1 else 2
    return 5 if better > 0.8 else 4
