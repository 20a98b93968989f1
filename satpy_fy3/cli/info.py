"""satpy-fy3 info"""

import textwrap

import click

import satpy_fy3
from satpy_fy3.aliases import Entries
from satpy_fy3.cli.common import files_argument, json_option, print_json, say, selection_options


@click.command(short_help="Say what files are and hold.")
@files_argument
@json_option
@selection_options
def info(files: tuple[str, ...], as_json: bool, **selection: tuple[str, ...]) -> None:
    """Say what each file is and holds: product, platform, times, orbit, coverage, datasets and quality flags."""
    reports = satpy_fy3.info(files, progress=True, **selection)
    if as_json:
        print_json(reports)
    for report in reports:
        if "error" in report:
            say(f"Error: {report['error']}", err=True)
        elif not as_json:
            say(report["file"], *_as_text(report).splitlines())
    if any("error" in report for report in reports):
        raise SystemExit(1)


def _as_text(report: Entries) -> str:
    coverage = report["coverage"]
    sides = "latitude {south:.1f} to {north:.1f}, longitude {west:.1f} eastward to {east:.1f}"
    rows = [
        (
            "product",
            f"{report['product']} (reader {report['reader']})" + (", synthetic" if report["synthetic"] else ""),
        ),
        ("platform", f"{report['platform_name']}, {report['sensor']}"),
        ("time", f"{report['start_time']} to {report['end_time']} UTC"),
        *(("gap", f"no data from {start} to {end} UTC") for start, end in report["gaps"]),
        ("orbit", "not stated" if report["orbit_number"] is None else report["orbit_number"]),
        ("coverage", sides.format(**coverage) if coverage else "no valid coordinates"),
        ("size", ", ".join(f"{name} {lines} x {pixels}" for name, (lines, pixels) in report["swaths"].items())),
    ]
    before_datasets = len(rows)
    rows.append(("composites", ", ".join(report["composites"]) or "none"))
    for name, codes in report.get("suspected_codes", {}).items():
        listed = ", ".join(f"{code} ({count:,} times)" for code, count in codes.items())
        rows.append(("codes", f"{name} has values that look like undeclared codes: {listed}. To leave them out, give"))
        rows.append(("", f'--where "{report["masked_by"][name]}"'))
    rows += [("no area", f"{name}, because {why}") for name, why in report.get("no_area", {}).items()]
    for name, shares in report["quality"].items():
        rows.append(("quality", f"{name}: " + ", ".join(f"{meaning} {share:.1%}" for meaning, share in shares.items())))
    lines = [
        textwrap.fill(str(text), 110, initial_indent=f"  {label:12}", subsequent_indent=" " * 14)
        for label, text in rows
    ]
    lines[before_datasets:before_datasets] = _table_of_datasets(report["dataset_details"])
    return "\n".join(lines)


def _table_of_datasets(details: Entries) -> list[str]:
    rows = [
        (name, " x ".join(map(str, each["shape"])), each["units"], each["long_name"]) for name, each in details.items()
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return [f"  {'' if number else 'datasets':12}{line}" for number, line in enumerate(lines)]
