"""`satpy_fy3.draw` and `satpy_fy3.save_images`."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from pyresample.geometry import AreaDefinition
from satpy import Scene

from satpy_fy3.aliases import Attributes, Filename
from satpy_fy3.arguments import check_choice, output_path
from satpy_fy3.catalogue.finding import Filenames, Names
from satpy_fy3.catalogue.readers import ReaderSpec
from satpy_fy3.errors import FormatError, NoDataError, UsageError
from satpy_fy3.geography.areas import AreaOrBox
from satpy_fy3.granules.granule import Granule
from satpy_fy3.images.swath_maps import MapOptions, Maps
from satpy_fy3.outputs.atomic import atomic_write
from satpy_fy3.outputs.geotiff import geotiff_crs, write_bands
from satpy_fy3.pictures.maps import enhanced, with_a_range
from satpy_fy3.pictures.page import PictureFolder, save_figure, source_tags
from satpy_fy3.pictures.scenes import scene_figure
from satpy_fy3.pictures.styles import Frame, Style
from satpy_fy3.storms.centre import Centre, Storm
from satpy_fy3.storms.figures import storm_figure
from satpy_fy3.storms.views import StormSearch
from satpy_fy3.swaths.recipes import Query
from satpy_fy3.swaths.scheduling import Scheduler
from satpy_fy3.swaths.selection import Selection
from satpy_fy3.swaths.subjects import Subject, best_subject, subjects_named
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.swaths.wanted import Where, condition_mark
from satpy_fy3.times import Time


def draw(
    source: Filenames | Scene,
    dataset: Query | None = None,
    *,
    area: AreaOrBox | None = None,
    region: Filename | None = None,
    storm: Storm | None = None,
    title: str | None = None,
    value_range: tuple[float, float] | None = None,
    colormap: str | Colormap | None = None,
    units: str | None = None,
    node: str | None = None,
    start_time: Time | None = None,
    end_time: Time | None = None,
    resolution: int | None = None,
    reader: Names = None,
    satellite: Names = None,
    wind_background: Filename | Sequence[Filename] | None = None,
    on_bad_file: str = "raise",
    mask_bad_quality: bool = True,
    beidou_carriers: tuple[str | float, str | float] | None = None,
    progress: bool = False,
    scheduler: Scheduler = None,
    where: Where = None,
) -> Figure:
    """Draw a finished map, with coastlines, a colour bar and a title, as the commands do.

    Args:
        source: Files, folders and globs of one product, or a Scene in which the dataset is loaded.
        dataset: One dataset, as for `grid`. The default is the product's best picture, or a Scene's only dataset.
        area: An area, whatever `get_area` takes, or a box (west, south, east, north). The default fits the data.
        region: A shapefile, GeoJSON or GeoPackage, or "FILE:NAME". It is outlined, and with no area the map fits it.
        storm: A track from `read_track`, or a (longitude, latitude). The latest pass over it is drawn.
        title: A title in place of the usual one.
        value_range: The values at the two ends of the colour bar, in its units.
        colormap: A Matplotlib colour map, or its name.
        units: The units of the colour bar, such as "m/s" or "degC".
        node: As for `grid`. This and the following arguments are only for files.
        start_time: As for `grid`.
        end_time: As for `grid`.
        resolution: As for `grid`.
        reader: As for `grid`.
        satellite: As for `grid`.
        wind_background: As for `grid`.
        on_bad_file: "raise", or "skip" to leave a bad file out with a warning.
        mask_bad_quality: As for `grid`.
        beidou_carriers: As for `grid`.
        progress: As for `grid`.
        scheduler: As for `grid`.
        where: As for `grid`.

    Returns:
        A Matplotlib figure, which a notebook shows and `savefig` writes. It does not belong to pyplot.

    Examples:
        >>> draw("mwri", "btemp_36.5h", region="china.shp:四川省").savefig("sichuan.png")  # doctest: +SKIP
    """
    # A Scene's datasets can have any names, so these are not read as expressions.
    with Selection.of(locals(), None if isinstance(source, Scene) else dataset) as selection:
        style = Style(title, value_range, colormap, units)
        frame = Frame.of(area, region)
        if isinstance(source, Scene):
            if storm is not None or not selection.is_everything:
                raise UsageError(
                    "A storm, a condition, and the choice of lines or files need the files themselves and not a Scene."
                )
            return scene_figure(source, dataset, frame, style)
        if hasattr(source, "dims"):
            raise UsageError(f"Give a Scene and the name of its dataset, or files, and not a {type(source).__name__}.")
        if storm is None:
            return _map_figure(selection, source, MapOptions(frame, style))
        if area is not None:
            raise UsageError("A storm's picture has its own area.")
        search = StormSearch(selection, source, Centre.of(storm))
        latest = max(search.passes(), key=lambda views: views[0].storm_pass.seconds, default=None)
    if not latest:
        raise NoDataError(f"no pass has values within 300 km of {search.centre.name}, so nothing was drawn")
    return storm_figure(latest[0], style, frame.regions)[0]


def _map_figure(selection: Selection, filenames: Filenames, options: MapOptions) -> Figure:
    subjects, problems = _subjects(selection, filenames)
    if len(subjects) > 1:
        raise UsageError("The files are of several products or instruments; choose one with `reader=` or `satellite=`.")
    if not subjects:
        raise problems[0]
    maps, *others = Maps.of(Subject(subjects[0].files, subjects[0].variables[:1]), options)[0].each_node()
    if others:
        warnings.warn(
            "The maps are of both nodes, and the ascending one is drawn. To choose, give `node=`.", stacklevel=3
        )
    return maps.figure(maps.variables[0])[0]


def save_images(
    filenames: Filenames,
    output: Filename,
    datasets: Iterable[Query] | None = None,
    *,
    area: AreaOrBox | None = None,
    region: Filename | None = None,
    format: str = "png",
    each_pass: bool = False,
    title: str | None = None,
    value_range: tuple[float, float] | None = None,
    colormap: str | Colormap | None = None,
    units: str | None = None,
    node: str | None = None,
    start_time: Time | None = None,
    end_time: Time | None = None,
    resolution: int | None = None,
    reader: Names = None,
    satellite: Names = None,
    wind_background: Filename | Sequence[Filename] | None = None,
    callback: Callable[[Path], None] | None = None,
    mask_bad_quality: bool = True,
    beidou_carriers: tuple[str | float, str | float] | None = None,
    on_bad_file: str = "skip",
    progress: bool = False,
    scheduler: Scheduler = None,
    where: Where = None,
) -> Attributes:
    """Write the pictures of `draw` for several products and datasets. This is what `satpy-fy3 image` does.

    Args:
        filenames: Files, folders and globs, which may be of several products.
        output: The folder to write to.
        datasets: As for `grid`. The default is each product's best picture.
        area: As for `draw`.
        region: As for `draw`.
        format: "png" for a finished map, or "tif" for a plain GeoTIFF of the same colours.
        each_pass: Whether each pass over the area gets its own picture.
        title: As for `draw`.
        value_range: As for `draw`.
        colormap: As for `draw`.
        units: As for `draw`.
        node: As for `grid`.
        start_time: As for `grid`.
        end_time: As for `grid`.
        resolution: As for `grid`.
        reader: As for `grid`.
        satellite: As for `grid`.
        wind_background: As for `grid`.
        callback: A function that is called with each picture's path as soon as it is written.
        mask_bad_quality: As for `grid`.
        beidou_carriers: As for `grid`.
        on_bad_file: "skip" leaves a bad file out with a warning. "raise" stops with a `FormatError`.
        progress: As for `grid`.
        scheduler: As for `grid`.
        where: As for `grid`.

    Returns:
        A dict with the paths of the `pictures`, the `problems` that kept others from being drawn, and the
        `skipped_files`, which were bad and were left out with a warning.

    Examples:
        >>> save_images("mwri", "maps", ["color89", "pct89"], area="china")["problems"]  # doctest: +SKIP
        []
    """
    with Selection.of(locals(), datasets) as selection:
        check_choice("format", format, ("png", "tif"))
        options = MapOptions(Frame.of(area, region), Style(title, value_range, colormap, units), format == "png")
        if format == "tif" and isinstance(options.frame.area, AreaDefinition):
            geotiff_crs(options.frame.area)
        folder = PictureFolder(output_path(output), callback)
        subjects, errors = _subjects(selection, filenames)
        problems = list(map(str, errors))
        wholes = [whole for subject in subjects for whole in Maps.of(subject, options)]
        for maps in [part for whole in wholes for part in whole.each_node()]:
            problems += _write_all(maps, maps.each_pass() if each_pass else [maps], folder)
    return {"pictures": folder.written, "problems": problems, "skipped_files": selection.bad_files.messages}


def _subjects(selection: Selection, filenames: Filenames) -> tuple[list[Subject], list[FormatError | NoDataError]]:
    """Return what there is to draw, and the causes that keep a product or a dataset from being drawn."""
    found = selection.find(filenames)
    products = selection.open_each_product(found)
    opened = {swaths.product for swaths in products}
    unopened: dict[ReaderSpec | None, list[Filename]] = defaultdict(list)
    for path, match in found.items():
        if not match or match.product not in opened:
            unopened[match.product if match else None].append(path)
    problems: list[FormatError | NoDataError] = list(
        filter(None, map(selection.bad_files.first_among, unopened.values()))
    )
    if not products:
        return [], problems or [NoDataError("the files have no value at those times, so nothing was drawn")]
    datasets = selection.datasets
    sources = {name: selection.wanted.sources_of(name) for name in datasets}
    absent = [
        name for name in datasets if _are_offered(sources[name], unopened) and not _are_offered(sources[name], opened)
    ]
    problems += [NoDataError(f"no readable file has {name} at those times, so it was not drawn") for name in absent]
    if datasets:
        present = [name for name in datasets if name not in absent]
        return subjects_named(products, present), problems
    subjects = [best_subject(swaths, [swaths.product.info.pictures]) for swaths in products]
    for subject in (subject for subject in subjects if not subject.variables):
        problems.append(NoDataError(_why_nothing_is_drawn(subject.files.granules[0])))
    return [subject for subject in subjects if subject.variables], problems


def _why_nothing_is_drawn(granule: Granule) -> str:
    for field in granule.fields:
        if field.measurement and field.layers and not field.swath.unusable:
            count = granule.shapes[field.key][0]
            return (
                f"{granule.source}: its {field.name} has {count} layers. Choose one, as in `datasets='{field.name}[0]'`"
            )
    return f"{granule.source}: has no measurement to draw"


def _are_offered(names: Sequence[Query], products: Iterable[ReaderSpec | None]) -> bool:
    return any(all(product.offers(str(name)) for name in names) for product in products if product)


def _write_all(whole: Maps, parts: Iterable[Maps], folder: PictureFolder) -> list[str]:
    """Write pictures and return the problems. An empty pass is a problem only if all the passes are empty."""
    empty = {
        each.name: f"no pass of {each.name} crosses the area at those times, so nothing was drawn"
        for each in whole.variables
    }
    for maps, variable in ((part, each) for part in parts for each in part.variables):
        try:
            _write(maps, variable, folder)
            empty[variable.name] = ""
        except NoDataError as error:
            empty[variable.name] = empty[variable.name] and str(error)
    return list(filter(None, empty.values()))


def _write(maps: Maps, variable: Variable, folder: PictureFolder) -> None:
    def new_path(kind: str, attrs: Attributes) -> Path:
        words = attrs["platform_name"], attrs["sensor"], variable.name, f"{attrs['start_time']:%Y%m%d_%H%M%S}"
        selection = maps.files.selection
        choices = attrs["area"].area_id, selection.node, condition_mark(selection.wanted.where)
        return folder.new_path(maps.files.product.name, kind, *words, *choices)

    if maps.options.is_finished:
        figure, attrs = maps.figure(variable)
        path = new_path("png", attrs)
        save_figure(figure, path, source_tags(attrs))
    else:
        array, _ = maps.gridded(variable)
        path = new_path("tif", array.attrs)
        with atomic_write(path) as partial:
            write_bands(enhanced(with_a_range(array))[0], array.attrs["area"], source_tags(array.attrs), partial)
    folder.announce(path)
