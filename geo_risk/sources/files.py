"""Finds the files that a source names, unpacks archives, and fingerprints what is read."""

import glob
import hashlib
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from geo_risk.errors import InputError, listing

RASTER_SUFFIXES = {".tif", ".tiff", ".nc", ".nc4", ".asc", ".img", ".bil", ".grd", ".grib", ".grb", ".grib2", ".jp2"}
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")
_COMPANIONS = {
    ".shp": _SHAPEFILE_PARTS,
    ".tab": (".dat", ".map", ".id"),
    ".mif": (".mid",),
    ".gpkg": (".gpkg-wal",),
    **dict.fromkeys((".asc", ".bil", ".tif", ".tiff"), (".prj", ".hdr", ".tfw")),
}
_DATA_SUFFIXES = {
    *(".shp", ".gpkg", ".geojson", ".json", ".fgb", ".gml", ".kml", ".tab", ".gdb"),
    *(".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet"),
}
_REDIRECTS = re.compile(
    rb"<(OGRVRTDataSource|VRTDataset|GDAL_WM|WCS_GDAL|OGRWFS|GDALTileIndex)|gdal_streamed_alg", re.I
)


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
    if "://" in pattern or pattern.startswith("/vsi"):
        raise InputError(f"{pattern}: only local files are read. Download it and give its path.")
    # A study written on Windows should run anywhere.
    for written in (pattern, pattern.replace("\\", "/")):
        name = str(Path(written).expanduser()) if written.startswith("~/") else written
        if (folder / name).exists():
            return [_main_part(File(folder / name, written))]
        names = glob.glob(name, root_dir=folder, recursive=True)  # noqa: PTH207 - patterns may be absolute
        # Excel leaves a file named ~$… beside one that it has open.
        if names := [each for each in names if not Path(each).name.startswith("~$")]:
            return [File(folder / each, each) for each in sorted(names, key=_natural_order)]
    wanted = folder / pattern
    near = get_close_matches(wanted.name, [each.name for each in wanted.parent.glob("*")], n=1)
    remedy = f'Did you mean "{near[0]}"?' if near else "Correct the path: it starts from the study file's folder."
    raise InputError(f"{pattern}: there is no such file in {wanted.parent.resolve()}. {remedy}")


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
                parts[file.label.removesuffix(file.path.suffix) + path.suffix] = path
    return {label: _sha256(path, label, path == file.path) for label, path in parts.items()}


def _sha256(path: Path, label: str, is_main: bool) -> str:
    try:
        if not path.is_file() or not (path.stat().st_size or not is_main):
            raise InputError(f"{label}: the file is empty. Save or copy it again.")
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{label}: it cannot be read ({error.strerror}). Check its permissions.") from None


def refuse_redirects(file: File) -> None:
    """Refuse formats that point at other data: that could be on a network, and would miss the fingerprint."""
    if file.path.is_file():
        with file.path.open("rb") as stream:
            if _REDIRECTS.search(stream.read(32_768)):
                raise InputError(f"{file.label}: it only points at other data. Give the data files themselves.")


@contextmanager
def unpacked(file: File, layer: str | None) -> Iterator[tuple[File, str | None]]:
    """Yield the data set in a zip, and `layer` unless it served to choose it. Other files pass through."""
    if file.suffix != ".zip":
        yield file, layer
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _extract(file, folder)
        paths = [
            path for path in sorted(folder.rglob("*")) if "__MACOSX" not in path.parts and not path.name.startswith(".")
        ]
        members = [path for path in paths if path.suffix.lower() in _DATA_SUFFIXES]
        members = members or [path for path in paths if path.suffix.lower() in RASTER_SUFFIXES]
        members = members or [path for path in paths if path.suffix.lower() == ".txt"]
        names = {path: path.relative_to(folder).as_posix() for path in members}
        label = file.label if len(members) == 1 else None
        if chosen := [path for path in members if layer in (path.stem, path.name, names[path])]:
            members, layer = chosen, None
        if not members:
            raise InputError(f"{file.label}: it holds no layer or table. Unzip it and give the path of the data.")
        if len(members) > 1:
            raise InputError(f"{file.label}: it holds {listing(map(names.get, members))}. Choose one with `layer`.")
        yield File(members[0], label or f"{file.label}/{names[members[0]]}"), layer


def _extract(file: File, folder: Path) -> None:
    try:
        try:
            # Windows in Japan writes names in cp932 and does not say so.
            archive = zipfile.ZipFile(file.path, metadata_encoding="cp932")
        except UnicodeDecodeError:
            archive = zipfile.ZipFile(file.path)
        with archive:
            if sum(member.file_size for member in archive.infolist()) > shutil.disk_usage(folder).free / 2:
                raise InputError(f"{file.label}: there is no room to unpack it. Unzip it and give the data's path.")
            archive.extractall(folder)
    except (zipfile.BadZipFile, zlib.error, OSError, RuntimeError, EOFError) as error:
        raise InputError(
            f"{file.label}: it cannot be unzipped ({error}). Unzip it yourself or copy it again."
        ) from None
