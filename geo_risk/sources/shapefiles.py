"""What a shapefile needs before GDAL reads it: all its parts, its encoding, and names that are whole characters."""

import codecs
import re
import struct
from collections.abc import Callable
from pathlib import Path

from geo_risk.errors import InputError
from geo_risk.sources import limits
from geo_risk.sources.files import File
from geo_risk.sources.source import FileSource
from geo_risk.sources.text import detect_encoding, guess_note, widened

SHAPEFILE_SUFFIXES = {".shp", ".dbf"}
# The language marks that programs write into a .dbf whatever its text is.
_VAGUE_LANGUAGES = (b"", b"\x00", b"\x03", b"\x57")


def check_shapefile(file: File) -> None:
    index, table = file.beside(".shx"), file.beside(".dbf") or (file.path if file.suffix == ".dbf" else None)
    if not table or (file.suffix == ".shp" and not index):
        lacking = " and ".join(suffix for suffix in (".shx", ".dbf") if not file.beside(suffix))
        raise InputError(f"its {lacking} file is missing. Keep all of a shapefile's parts together.")
    rows, start, width = struct.unpack_from("<IHH", _header(table), 4)
    limits.check_count(rows, limits.MOST_FEATURES, "features", "Clip it to the study's area.")
    if file.suffix == ".shp" and index and rows != (shapes := (index.stat().st_size - 100) // 8):
        raise InputError(
            f"it has {shapes:,} shapes but {rows:,} rows in its .dbf, so they cannot be paired. Export it again."
        )
    if table.stat().st_size < start + rows * width:
        raise InputError("its .dbf is cut short. Copy it again.")


def _header(table: Path) -> bytes:
    with table.open("rb") as stream:
        return stream.read(2**16).ljust(32, b"\0")


def _names(header: bytes) -> dict[int, bytes]:
    """Return the field names by where they stand."""
    end = min(struct.unpack_from("<H", header, 8)[0], len(header))
    return {at: header[at : at + 11].split(b"\0")[0] for at in range(32, end - 32, 32)}


def _whole(name: bytes, encoding: str) -> bytes:
    """Return a name without the part of a character that its cut to 10 bytes has left."""
    decoder = codecs.getincrementaldecoder(encoding)("ignore")
    decoder.decode(name)
    return name[: len(name) - len(decoder.getstate()[0])] if len(name) >= 10 else name


def mended_names(table: Path, encoding: str) -> dict[int, bytes]:
    """Return the bytes to write at each place of a .dbf whose names end in part of a character."""
    names = _names(_header(table))
    return {at: whole.ljust(11, b"\0") for at, name in names.items() if (whole := _whole(name, encoding)) != name}


def shapefile_encoding(file: File, source: FileSource, warn: Callable[[str], None]) -> str | None:
    """Return the encoding of a shapefile's text, or None where GDAL can tell it from the .dbf."""
    if stated := source.encoding or _code_page(file):
        return widened(stated)
    table = (file.beside(".dbf") or file.path).read_bytes()
    names, records = _names(table).values(), table[struct.unpack_from("<H", table, 8)[0] :]
    if _is_utf8(b" ".join([*(_whole(name, "utf-8") for name in names), records])):
        return "utf-8"
    if table[29:30] not in _VAGUE_LANGUAGES:
        return None
    encoding = detect_encoding(b" ".join([b"", *(_whole(name, "cp932") for name in names), records]))
    if note := guess_note(encoding):
        warn(note)
    return encoding


def _is_utf8(text: bytes) -> bool:
    return text.decode("utf-8", "ignore").encode() == text


def _code_page(file: File) -> str | None:
    path = file.beside(".cpg")
    name = path.read_text("utf-8-sig", "ignore").strip().removeprefix("ANSI ") if path else ""
    name = re.sub(r"^8859-?", "iso8859-", name)
    try:
        return codecs.lookup(f"cp{name}" if name.isdecimal() else name).name
    except (LookupError, ValueError):
        return None
