"""satpy-fy3 storm"""

from typing import Any

import click
from click.core import ParameterSource

import satpy_fy3
from satpy_fy3.cli import common

_OF_PICTURES = ("title", "value_range", "colormap", "units")


@click.command(cls=common.Command, short_help="List and draw the passes over a storm.")
@common.files_argument
@click.option(
    "--track", metavar="FILE", help="An ATCF b-deck, a CMA best track, IBTrACS, or a CSV of time, lon and lat."
)
@click.option("--name", help="The storm's name or id, if the file has several.")
@common.place_options
@common.datasets_option
@click.option("--list", "only_list", is_flag=True, help="List the passes, and draw nothing.")
@click.option("--json", "as_json", is_flag=True, help="List them as JSON. Pictures are then drawn only with -o.")
@click.option(
    "-o", "--output", type=common.FOLDER, default=".", help="The folder to write to. The default is this one."
)
@common.style_options
@common.observation_options
def storm(
    files: tuple[str, ...],
    track: str | None,
    name: str | None,
    lon: float | None,
    lat: float | None,
    only_list: bool,
    as_json: bool,
    output: str,
    **options: Any,
) -> None:
    """Draw each pass that has values within 300 km of a storm's centre, or of a fixed place.

    A bad file is left out, with a warning and an exit status of 1.
    """
    place = common.place_or_file(lon, lat, track, "--track")
    common.import_quickly("satpy_fy3.storms.figures")
    from satpy_fy3.storms.centre import Centre

    chosen = place or satpy_fy3.read_track(str(track), name)
    options["progress"] = True
    if only_list:
        table = satpy_fy3.storm_passes(
            files, chosen, **{key: options[key] for key in options if key not in _OF_PICTURES}
        )
    else:
        has_folder = click.get_current_context().get_parameter_source("output") != ParameterSource.DEFAULT
        folder = None if as_json and not has_folder else common.output_folder(output)
        table = satpy_fy3.save_storm_pictures(
            files, chosen, folder, name=name, callback=None if as_json else common.say, **options
        )
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    reports = [{**row, "time": row["time"].isoformat()} for row in rows]
    if as_json:
        common.print_json(reports)
    elif only_list:
        row = "{time}  {platform}  {sensor:8} {longitude:8.2f} {latitude:7.2f}  {coverage:4.0%}  {file}"
        lines = [row.format_map(each) + "  (centre extrapolated)" * each["extrapolated"] for each in reports]
        common.say("time (UTC)           satellite, sensor    lon     lat  seen  file", *lines)
    centre = Centre.of(chosen, name)
    span = f" between {centre.span.start:%F %R} and {centre.span.end:%F %R}" if track else ""
    none = [] if reports else [f"no pass has values within 300 km of {centre.name}{span}"]
    if none and (only_list or as_json):
        common.say(f"Warning: {none.pop()}", err=True)
    common.finish(none, bool(table.attrs["skipped_files"]))
