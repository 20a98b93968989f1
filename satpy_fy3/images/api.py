"""`satpy_fy3.draw` and `satpy_fy3.save_images`."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from pyresample.geometry import AreaDefinition
from satpy import Scene

from satpy_fy3.aliases import Attributes, Filename
from satpy_fy3.arguments import as_list, check_choice
from satpy_fy3.catalogue.finding import Filenames, Names, find_files
from satpy_fy3.errors import FormatError, NoDataError, UsageError
from satpy_fy3.granules.collection import Collection, skips_bad_files
from satpy_fy3.granules.granule import ReaderOptions
from satpy_fy3.images.swath_maps import MapOptions, Maps
from satpy_fy3.outputs.atomic import atomic_write
from satpy_fy3.outputs.geotiff import geotiff_crs, write_bands
from satpy_fy3.pictures.maps import enhanced, with_a_range
from satpy_fy3.pictures.page import PictureFolder, save_figure, source_tags
from satpy_fy3.pictures.scenes import scene_figure
from satpy_fy3.pictures.styles import Frame, Place, Style
from satpy_fy3.storms.centre import Centre
from satpy_fy3.storms.figures import storm_figure
from satpy_fy3.storms.views import Storm, StormSearch
from satpy_fy3.swaths.lines import NODES
from satpy_fy3.swaths.subjects import Subject, best_subject, open_by_product, subjects_named
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import Time, as_window


def draw(
    source: Filenames | Scene,
    dataset: str | None = None,
    *,
    area: Place = None,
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
) -> Figure:
    """Draw a finished map, with coastlines, a colour bar and a title, as the commands do.

    Args:
        source: Files, folders and globs of one product, or a Scene in which the dataset is loaded.
        dataset: The name of a dataset or composite. The default is the product's best picture, or a Scene's only one.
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

    Returns:
        A Matplotlib figure, which a notebook shows and `savefig` writes. It does not belong to pyplot.

    Examples:
        >>> draw("mwri", "btemp_36.5h", region="china.shp:四川省").savefig("sichuan.png")  # doctest: +SKIP
    """
    check_choice("node", node, (None, *NODES))
    style, frame, skip = (
        Style(title, value_range, colormap, units),
        Frame.of(area, region),
        skips_bad_files(on_bad_file),
    )
    if isinstance(source, Scene):
        if storm is not None or any([node, start_time, end_time, resolution, reader, satellite, wind_background]):
            raise UsageError("A storm, and the choice of lines or files, need the files themselves and not a Scene.")
        return scene_figure(source, dataset, frame, style)
    found, window = find_files(source, reader, satellite), as_window(start_time, end_time)
    options = ReaderOptions(wind_background=wind_background)
    if storm is not None:
        if area is not None or node:
            raise UsageError("A storm's picture has its own area, and shows the latest pass on either node.")
        search = StormSearch(found, Centre.of(storm), window, as_list(dataset), resolution, options)
        latest, errors = (
            max(search.passes(), key=lambda views: views[0].storm_pass.seconds, default=None),
            search.errors,
        )
        _raise_first(errors, skip)
        if not latest:
            raise NoDataError(f"no pass has values within 300 km of {search.centre.name}, so nothing was drawn")
        return storm_figure(latest[0], style, frame.regions)[0]
    collections, errors = open_by_product(found, options)
    _raise_first([*errors, *(error for each in collections for error in each.skipped)], skip and bool(collections))
    subjects = _subjects(collections, as_list(dataset), resolution)
    if len(subjects) > 1:
        raise UsageError("The files are of several products or instruments; choose one with reader or satellite.")
    if not subjects[0].variables:
        raise NoDataError(f"{subjects[0].files.granules[0].source}: has no measurement to draw")
    maps = Maps.of(Subject(subjects[0].files, subjects[0].variables[:1]), MapOptions(frame, style, window, node))[0]
    maps.files.skip_bad_files = skip
    return maps.figure(maps.variables[0])[0]


def save_images(
    filenames: Filenames,
    output: Filename,
    datasets: Iterable[str] | None = None,
    *,
    area: Place = None,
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
) -> Attributes:
    """Write the pictures of `draw` for several products and datasets. This is what `satpy-fy3 image` does.

    Args:
        filenames: Files, folders and globs, which may be of several products.
        output: The folder to write to.
        datasets: Names of datasets or composites. The default is each product's best picture.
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

    Returns:
        A dict with the paths of the `pictures`, the `problems` that kept others from being drawn, and the
        `skipped_files`, which were bad and were left out with a warning.

    Examples:
        >>> save_images("mwri", "maps", ["color89", "pct89"], area="china")["problems"]  # doctest: +SKIP
        []
    """
    check_choice("format", format, ("png", "tif"))
    check_choice("node", node, (None, *NODES))
    style, frame = Style(title, value_range, colormap, units), Frame.of(area, region)
    if format == "tif" and isinstance(frame.area, AreaDefinition):
        geotiff_crs(frame.area)
    options = MapOptions(frame, style, as_window(start_time, end_time), node, format == "png")
    collections, errors = open_by_product(
        find_files(filenames, reader, satellite), ReaderOptions(wind_background=wind_background)
    )
    subjects = _subjects(collections, as_list(datasets), resolution)
    problems = [
        *map(str, errors),
        *(f"{each.files.granules[0].source}: has no measurement to draw" for each in subjects if not each.variables),
    ]
    folder = PictureFolder(Path(output).expanduser(), callback)
    for maps in [each for subject in subjects for each in Maps.of(subject, options)]:
        problems += _write_all(maps, maps.each_pass() if each_pass else [maps], folder)
    skipped = [str(error) for each in collections for error in each.skipped]
    return {"pictures": folder.written, "problems": problems, "skipped_files": skipped}


def _raise_first(errors: Sequence[FormatError], skip: bool) -> None:
    if errors and not skip:
        raise errors[0]


def _subjects(collections: list[Collection], datasets: Sequence[str], resolution: int | None) -> list[Subject]:
    if datasets:
        return subjects_named(collections, datasets, resolution)
    return [best_subject(each, [each.product.info.pictures], resolution) for each in collections]


def _write_all(whole: Maps, parts: Iterable[Maps], folder: PictureFolder) -> list[str]:
    """Write pictures and return the problems. An empty pass is a problem only if all the passes are empty."""
    problems = []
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
        except FormatError as error:
            problems.append(str(error))
    return problems or list(filter(None, empty.values()))


def _write(maps: Maps, variable: Variable, folder: PictureFolder) -> None:
    def new_path(kind: str, attrs: Attributes) -> Path:
        words = attrs["platform_name"], attrs["sensor"], variable.name, f"{attrs['start_time']:%Y%m%d_%H%M%S}"
        return folder.new_path(maps.files.product.name, kind, *words, attrs["area"].area_id, maps.options.node)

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
