"""Puts a run's files into their folder all together or not at all, and never deletes anyone else's.

Files are written in a work folder inside the target, then moved in under a journal, from which a
failure, or the next run after a kill, puts the old ones back.
"""

import hashlib
import json
import os
import shutil
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path, PurePosixPath

from filelock import FileLock, Timeout

from geo_risk.errors import InputError, listing
from geo_risk.export.stand_in import behind_stand_in

RECORD = "run.json"
_WORK = ".geo-risk"
_SQLITE_HEADER = 100


def fingerprint(path: Path) -> str:
    """Return a file's SHA-256, without a GeoPackage's header: QGIS changes that just by opening it."""
    with path.open("rb") as file:
        file.seek(_SQLITE_HEADER if path.suffix == ".gpkg" else 0)
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def refusing_disk_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{folder}: the results cannot be written ({error.strerror or error}), and any earlier ones are unchanged. "
            "Free some space, close programs that have them open, or choose another folder with --out."
        ) from error


@contextmanager
def publishing(folder: Path, names: Sequence[str], warn: Callable[[str], None]) -> Iterator[Path]:
    """Yield a folder in which to write `names` and the record. They replace the last run's if all goes well."""
    with refusing_disk_errors(folder), _work_folder(folder) as work:
        _refuse_links(folder, names)
        earlier = _earlier_files(folder)
        _check_room(folder, names, earlier)
        edited = [name for name, digest in earlier.items() if fingerprint(folder / name) != digest]
        kept = {name: _spare_name(folder, name) for name in edited if name in names}
        for name, spare in kept.items():
            warn(f"{name} had been changed since it was written, so that version is kept as {spare}.")
        for name in names:
            (work / "new" / name).parent.mkdir(parents=True, exist_ok=True)
        yield work / "new"
        for name in (*names, RECORD):
            with (work / "new" / name).open("rb+") as file:
                os.fsync(file.fileno())
        _check_room(folder, names, earlier)
        moves = [(name, f"{_WORK}/old/{name}") for name in (RECORD, *earlier) if name not in edited]
        moves = [(name, away) for name, away in moves if (folder / name).exists()] + list(kept.items())
        moves += [(f"{_WORK}/new/{name}", name) for name in (*names, RECORD)]
        with behind_stand_in(folder.resolve()) as real:
            _move_all(real, moves)


@contextmanager
def _work_folder(folder: Path) -> Iterator[Path]:
    work = folder / _WORK
    _refuse_links(folder, [f"{_WORK}/{name}" for name in ("lock", "draft", "journal", "new", "old")])
    work.mkdir(parents=True, exist_ok=True)
    lock = FileLock(work / "lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another run is writing here. Wait for it, or choose another --out.") from None
    try:
        _clear(folder)
        yield work
    finally:
        try:
            _clear(folder)
        finally:
            lock.release()
        with suppress(OSError):
            (work / "lock").unlink(missing_ok=True)
            work.rmdir()


def _clear(folder: Path) -> None:
    _undo(folder)
    for part in ("new", "old"):
        shutil.rmtree(folder / _WORK / part, ignore_errors=True)
    (folder / _WORK / "draft").unlink(missing_ok=True)


def _move_all(folder: Path, moves: Sequence[tuple[str, str]]) -> None:
    draft = folder / _WORK / "draft"
    draft.write_text(json.dumps(moves), "utf-8")
    journal = draft.replace(folder / _WORK / "journal")
    try:
        for start, end in moves:
            (folder / end).parent.mkdir(parents=True, exist_ok=True)
            (folder / start).replace(folder / end)
        journal.unlink()
    finally:
        _undo(folder)


def _undo(folder: Path) -> None:
    """Reverse the moves of a journal that was never closed."""
    journal = folder / _WORK / "journal"
    if journal.exists():
        for start, end in reversed(_moves_in(journal)):
            if all(_is_inside(folder, each) for each in (start, end)) and _was_moved(folder / start, folder / end):
                (folder / end).replace(folder / start)
        journal.unlink()


def _moves_in(journal: Path) -> list[tuple[str, str]]:
    try:
        return [(str(start), str(end)) for start, end in json.loads(journal.read_text("utf-8"))]
    except (ValueError, TypeError):
        raise InputError(f"{journal}: it is damaged. Delete it, or choose another folder with --out.") from None


def _was_moved(start: Path, end: Path) -> bool:
    return end.exists() and not start.exists()


def _is_inside(folder: Path, name: str) -> bool:
    """A folder of results may have come from someone else, with any record and any links in it."""
    return not any(part in name for part in ("..", "\\", ":")) and (folder / name).resolve().is_relative_to(
        folder.resolve()
    )


def _refuse_links(folder: Path, names: Sequence[str]) -> None:
    if outside := [name for name in names if not _is_inside(folder, name)]:
        raise InputError(
            f"{folder}: {outside[0]} would be written elsewhere, through a link. "
            "Remove the link, or choose another folder with --out."
        )


def _earlier_files(folder: Path) -> dict[str, str]:
    """Return the fingerprints of the files that the last run wrote and that are still there."""
    if not (folder / RECORD).exists():
        return {}
    try:
        record = json.loads((folder / RECORD).read_text("utf-8-sig"))
        files = dict(record["files"]) if record["format_version"] else {}
        return {
            name: digest for name, digest in files.items() if _is_inside(folder, name) and (folder / name).is_file()
        }
    except (ValueError, KeyError, TypeError):
        raise _not_ours(folder, [RECORD]) from None


def _check_room(folder: Path, names: Sequence[str], earlier: dict[str, str]) -> None:
    if foreign := [name for name in names if name not in earlier and os.path.lexists(folder / name)]:
        raise _not_ours(folder, foreign)
    for path in (folder / name for name in earlier if name.endswith(".gpkg")):
        if _is_open(path):
            raise InputError(f"{path}: it is open in another program, such as QGIS. Close it there and run again.")


def _not_ours(folder: Path, names: Sequence[str]) -> InputError:
    return InputError(
        f"{folder}: {listing(names, 4)} would be overwritten, and geo-risk has no record of writing that. "
        "Move it away, or choose another folder with --out."
    )


def _is_open(package: Path) -> bool:
    try:
        with closing(sqlite3.connect(package, timeout=0, isolation_level=None)) as database:
            # In the write-ahead mode that QGIS uses, only this kind of lock notices readers.
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            database.execute("BEGIN EXCLUSIVE")
            database.execute("ROLLBACK")
    except sqlite3.DatabaseError as error:
        return "locked" in str(error)
    return False


def _spare_name(folder: Path, name: str) -> str:
    path = PurePosixPath(name)
    spares = (str(path.with_stem(f"{path.stem}.edited-{number}")) for number in count(1))
    return next(spare for spare in spares if not os.path.lexists(folder / spare))
