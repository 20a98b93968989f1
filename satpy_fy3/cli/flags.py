"""Name the command line's flags in messages that the functions have written for users of Python.

A message names a keyword between backticks, as in `variable=` or `overwrite=True, start_time='2024-09-15'`.
"""

import re

_FLAGS = {
    **{name: f"--{name}" for name in ("area", "directions", "node", "overwrite", "period", "reader", "satellite")},
    **{name: f"--{name}" for name in ("statistic", "units", "variable", "where")},
    "columns": "--column",
    "datasets": "-d",
    "end_time": "--end",
    "local_time": "--local-time",
    "max_age": "--max-age",
    "place": "--lon and --lat",
    "start_time": "--start",
    "time_span": "--time-span",
    "time_zone": "--time-zone",
    "zenith_within": "--zenith-within",
}
_KEYWORD = rf"({'|'.join(_FLAGS)})=(?:'([^'`]*)'|([\w-]*))"
_KEYWORDS = re.compile(rf"`{_KEYWORD}(, {_KEYWORD})*`")


def with_flags(message: str) -> str:
    return _KEYWORDS.sub(_as_flags, message)


def _as_flags(match: re.Match[str]) -> str:
    words = []
    for name, quoted, plain in re.findall(_KEYWORD, match[0]):
        words.append(_FLAGS[name])
        value = quoted or plain
        if value not in ("", "True"):
            words.append(value if re.fullmatch(r"[\w/-]+", value) else f'"{value}"')
    return " ".join(words)
