"""Finds the files that a source names, unpacks archives, and fingerprints what is read."""

import glob
import hashlib
import re
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from pathlib import Path, PurePosixPath

from geo_risk.errors import InputError, listing, located
from geo_risk.sources import archives, limits
from geo_risk.sources.offline import refuse_remote_path

RASTER_SUFFIXES = {".tif", ".tiff", ".nc", ".nc4", ".asc", ".img", ".bil", ".grd", ".grib", ".grb", ".grib2", ".jp2"}
_COMPANIONS = {
    ".shp": (".dbf", ".shx", ".prj", ".cpg"),
    ".dbf": (".cpg",),
    ".tab": (".dat", ".map", ".id"),
    ".mif": (".mid",),
    ".gpkg": (".gpkg-wal",),
    # An .aux.xml overrides the file's own coordinate system, scale and no-data value.
    **{each: (".prj", ".hdr", ".tfw", f"{each}.aux.xml", f"{each}.msk") for each in RASTER_SUFFIXES},
}
_DATA_SUFFIXES = {
    *(".shp", ".gpkg", ".geojson", ".json", ".fgb", ".gml", ".kml", ".kmz", ".tab", ".mif", ".gdb", ".inp"),
    *(".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".geoparquet"),
}


@dataclass(frozen=True)
class File:
    """`label` is the path as the user knows it."""

    path: Path
    label: str

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    def beside(self, suffix: str) -> Path | None:
        """Return the file of the same name with another suffix, in either letter case."""
        return next((path for path in map(self.path.with_suffix, (suffix, suffix.upper())) if path.is_file()), None)


def find_files(patterns: Sequence[str], folder: Path) -> list[File]:
    found = {file.path.resolve(): file for pattern in patterns for file in _matches(pattern, folder)}
    return list(found.values())


def _matches(pattern: str, folder: Path) -> list[File]:
    refuse_remote_path(pattern, folder)
    try:
        return _local_matches(pattern, folder)
    except (OSError, ValueError, RuntimeError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{pattern[:200]!r} cannot be a path ({getattr(error, 'strerror', error)}). Correct it."
        ) from None


def _local_matches(pattern: str, folder: Path) -> list[File]:
    # A study written on Windows should run anywhere.
    for written in (pattern, pattern.replace("\\", "/")):
        name = str(Path(written).expanduser()) if written.startswith("~/") else written
        if (folder / name).exists():
            return [_main_part(File(folder / name, written))]
        found = glob.iglob(name, root_dir=folder, recursive=True)  # noqa: PTH207 - patterns may be absolute
        names = list(islice(found, limits.MOST_FILES + 1))
        with located(pattern):
            limits.check_count(len(names), limits.MOST_FILES, "or more files", "Narrow the pattern.")
        # Excel leaves a file named ~$… beside one that it has open.
        if names := [each for each in names if not Path(each).name.startswith("~$")]:
            return [File(folder / each, each) for each in sorted(names, key=_natural_order)]
    if path := _in_any_case(folder, pattern.replace("\\", "/")):
        return [_main_part(File(path, pattern))]
    wanted = folder / pattern
    near = get_close_matches(wanted.name, [each.name for each in wanted.parent.glob("*")], n=1)
    remedy = f'Did you mean "{near[0]}"?' if near else "Correct the path: it starts from the study file's folder."
    raise InputError(f"{pattern}: there is no such file in {wanted.parent.resolve()}. {remedy}")


def _in_any_case(folder: Path, name: str) -> Path | None:
    """Windows ignores the letter case of names, so a study written there may not have it right."""
    path = folder
    for part in Path(name).parts:
        alike = [path / part] if (path / part).exists() else []
        alike = alike or [each for each in path.glob("*") if each.name.casefold() == part.casefold()]
        if len(alike) != 1:
            return None
        path = alike[0]
    return path


def _natural_order(name: str) -> list[str | int]:
    """Put rain_2 before rain_10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", name))]


def _main_part(file: File) -> File:
    """Return the .shp of a shapefile that was named by its folder or by another of its parts."""
    if file.suffix in {".shx", ".prj", ".cpg"} and (path := file.beside(".shp")):
        return File(path, file.label.removesuffix(file.path.suffix) + path.suffix)
    inside = sorted(file.path.glob("*.[sS][hH][pP]")) if file.path.is_dir() else []
    if len(inside) > 1:
        raise InputError(f"{file.label}: it holds {listing(path.name for path in inside)}. Give the path of one.")
    return File(inside[0], f"{file.label}/{inside[0].name}") if inside else file


def fingerprints(file: File) -> dict[str, str]:
    """Return the SHA-256 of a file and of the others that belong to it."""
    if file.path.is_dir():
        parts = {f"{file.label}/{path.name}": path for path in sorted(file.path.iterdir()) if path.is_file()}
    else:
        parts = {file.label: file.path}
        for suffix in _COMPANIONS.get(file.suffix, ()):
            if path := file.beside(suffix):
                parts[file.label.removesuffix(file.path.suffix) + path.name.removeprefix(file.path.stem)] = path
    return {label: _sha256(path, label, path == file.path) for label, path in parts.items()}


def _sha256(path: Path, label: str, is_main: bool) -> str:
    try:
        if not path.is_file() or not (path.stat().st_size or not is_main):
            raise InputError(f"{label}: the file is empty. Save or copy it again.")
        with located(label):
            limits.check_size(path.stat().st_size, limits.MOST_BYTES, "Clip it to the study's area.")
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{label}: it cannot be read ({error.strerror}). Check its permissions.") from None


@contextmanager
def unpacked(file: File, layer: str | None, raster: bool = False) -> Iterator[tuple[File, str | None]]:
    """Yield the data set in a zip, and `layer` unless it served to choose it. Other files pass through."""
    if file.suffix != ".zip":
        yield file, layer
        return
    with tempfile.TemporaryDirectory() as temporary:
        with located(file.label), archives.opened_zip(file.path) as archive:
            members = archives.members(archive)
            names = _data_sets(members, raster)
            named = [each for each in names if layer in (each.stem, each.name, str(each))]
            name, folder = _only(named or names), Path(temporary)
            if name not in members:
                (folder := folder / "data.gdb").mkdir()
            archives.extract(
                archive, {each: member for each, member in members.items() if _is_part(each, name)}, folder
            )
        label = file.label if len(names) == 1 else f"{file.label}/{name}"
        yield File(folder / name.name if name in members else folder, label), None if named else layer


def _data_sets(members: Collection[PurePosixPath], raster: bool) -> list[PurePosixPath]:
    names = sorted({name.parent if name.parent.suffix.lower() == ".gdb" else name for name in members})
    kinds = [RASTER_SUFFIXES] * raster + [_DATA_SUFFIXES, RASTER_SUFFIXES, {".txt"}]
    return next(filter(None, ([name for name in names if name.suffix.lower() in kind] for kind in kinds)), [])


def _only(names: Sequence[PurePosixPath]) -> PurePosixPath:
    if not names:
        raise InputError("it holds no layer or table. Unzip it and give the path of the data.")
    if len(names) > 1:
        raise InputError(f"it holds {listing(names)}. Choose one with `layer`.")
    return names[0]


def _is_part(member: PurePosixPath, main: PurePosixPath) -> bool:
    beside = member.parent == main.parent and member.name.casefold().startswith(f"{main.stem}.".casefold())
    return beside or member.parent == main
