"""Opens zips, and the formats that are zips, without trusting the names and sizes that they state."""

import copy
import shutil
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo, is_zipfile

from geo_risk.errors import InputError
from geo_risk.sources import limits

_REMEDY = "Unzip it yourself, and give the path of the data."
_BLOCK = 2**24


@contextmanager
def opened_zip(path: Path, remedy: str = "Unzip it yourself or copy it again.") -> Iterator[ZipFile]:
    try:
        try:
            # Windows in Japan writes names in cp932 and does not say so.
            archive = ZipFile(path, metadata_encoding="cp932")
        except UnicodeDecodeError:
            archive = ZipFile(path)
        with archive:
            limits.check_count(len(archive.infolist()), limits.MOST_FILES, "files", _REMEDY)
            yield archive
    except (BadZipFile, zlib.error, struct.error, OSError, RuntimeError, EOFError, UnicodeError) as error:
        raise InputError(f"it cannot be unzipped ({error}). {remedy}") from None


def members(archive: ZipFile) -> dict[PurePosixPath, ZipInfo]:
    """Return the files by name, without those that macOS adds."""
    found: dict[PurePosixPath, ZipInfo] = {}
    for member in archive.infolist():
        # Some Windows programs write \ between folders.
        written = member.filename.replace("\\", "/")
        name = PurePosixPath(written.lstrip("/"))
        if ".." in name.parts or ":" in written.partition("/")[0]:
            raise InputError(f'it would put "{written}" outside its own folder. Ask for it to be zipped again.')
        if name in found:
            raise InputError(f'it holds "{name}" twice. {_REMEDY}')
        if name.name and not (written.endswith("/") or "__MACOSX" in name.parts or name.name.startswith(".")):
            found[name] = member
    return found


def check_members(chosen: Iterable[ZipInfo], most: int) -> int:
    """Return their unzipped size. zipfile stops at the size that a member states."""
    chosen = list(chosen)
    # It would expand the other methods with no bound on memory.
    if any(each.compress_type not in {ZIP_STORED, ZIP_DEFLATED} for each in chosen):
        raise InputError(f"it is not compressed in the usual way (Deflate). {_REMEDY}")
    size, packed = sum(each.file_size for each in chosen), sum(each.compress_size for each in chosen)
    limits.check_size(size, min(most, max(limits.GB, limits.MOST_ZIP_RATIO * packed)), _REMEDY, " unzipped")
    return size


def extract(archive: ZipFile, chosen: dict[PurePosixPath, ZipInfo], folder: Path) -> None:
    """Write the members side by side into `folder`."""
    if check_members(chosen.values(), limits.MOST_BYTES) > shutil.disk_usage(folder).free / 2:
        raise InputError(f"there is no room to unpack it. {_REMEDY}")
    for name, member in chosen.items():
        flat = copy.copy(member)
        flat.filename = name.name
        archive.extract(flat, folder)


def check_workbook(path: Path) -> None:
    """Refuse a spreadsheet that would not fit in memory."""
    remedy = "Save the table as CSV."
    if not is_zipfile(path):
        return
    with opened_zip(path, "Save it again.") as archive:
        most = limits.MOST_TEXT_BYTES
        limits.check_size(sum(each.file_size for each in archive.infolist()), most, remedy, " unzipped")
        size = 0
        for member in archive.infolist():
            for block in _real_blocks(archive, member):
                limits.check_size(size := size + len(block), most, remedy, " or more unzipped")


def _real_blocks(archive: ZipFile, member: ZipInfo) -> Iterator[bytes]:
    """Yield all that a member expands to, as the spreadsheet reader does not stop at the stated size."""
    check_members([member], limits.MOST_TEXT_BYTES)
    unbounded = copy.copy(member)
    unbounded.file_size = limits.MOST_BYTES
    with archive.open(unbounded) as stream:
        yield from iter(lambda: stream.read(_BLOCK), b"")
