"""satpy-fy3 check"""

import click

import satpy_fy3
from satpy_fy3.cli.common import as_strict_json, files_argument, json_option, print_json, say, selection_options
from satpy_fy3.cli.flags import with_flags


@click.command(short_help="Compare files with their format specifications.")
@files_argument
@json_option
@selection_options
@click.option("--strict", is_flag=True, help="Count any departure as a bad file.")
def check(files: tuple[str, ...], as_json: bool, strict: bool, **selection: tuple[str, ...]) -> None:
    """Read each file completely, and report how it departs from its format specification.

    A file is bad if it cannot be read, lacks a measurement, has time running backwards, or misstates its own
    integrity. Other departures are reported, and the readers cope with them. The JSON holds the file's structure
    and attributes but no observations: if a file fails, report that as an issue instead of sending the file.
    """
    reports = satpy_fy3.check(files, progress=True, **selection)
    if as_json:
        # An attribute whose value is NaN is not missing.
        print_json({**report, "structure": as_strict_json(report["structure"], nan="nan")} for report in reports)
    else:
        for report in reports:
            verdict = "bad" if not report["ok"] else "readable, with departures" if report["findings"] else "ok"
            is_machines_fault = any(finding["kind"] == "machine" for finding in report["findings"])
            say(f"{report['file']}: {'could not be checked' if is_machines_fault else verdict}")
            for finding in report["findings"]:
                say(f"  {finding['severity']}: {finding['kind']}: {with_flags(finding['message'])}")
            if (fit := report["orbit"]) and fit["fits"] and fit["as_assumed"]:
                say(f"  note: {fit['message']}")
            if report["not_offered"]:
                say(f"  note: the reader does not offer {', '.join(report['not_offered'])}")
    if any(not report["ok"] or (strict and report["findings"]) for report in reports):
        raise SystemExit(1)
