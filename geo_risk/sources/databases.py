"""Looks through a GeoPackage or a SpatiaLite file before GDAL does, which would run the SQL stored in it."""

import re
import sqlite3
from contextlib import closing
from itertools import count
from pathlib import Path

from geo_risk.errors import InputError

SQLITE_SIGNATURE = b"SQLite format 3\0"
_PLAIN = re.compile(r"CREATE\s+(TABLE|INDEX|UNIQUE|VIEW|TRIGGER)\b", re.IGNORECASE)
# Indexes are virtual tables too. The other kinds read files and addresses.
_INDEX = re.compile(
    r"""CREATE\s+VIRTUAL\s+TABLE\s+("[^"]*"|'[^']*'|\w+)\s+USING\s+"""
    r"(rtree|fts[345]|VirtualSpatialIndex|VirtualElementary|VirtualKNN2?)\s*\(",
    re.IGNORECASE,
)
_MOST_MILLION_STEPS = 200


def keeps_a_log(path: Path) -> bool:
    """Return whether SQLite would make files beside it, and might change it, even when only reading."""
    with path.open("rb") as stream:
        return 2 in stream.read(20)[18:] or path.with_name(f"{path.name}-wal").exists()


def check_database(path: Path) -> None:
    uri = path.absolute().as_uri().replace("file://", "file:////" if path.drive.startswith("\\\\") else "file://", 1)
    try:
        with closing(sqlite3.connect(f"{uri}?mode=ro", uri=True)) as database:
            stored = database.execute("SELECT name, CAST(sql AS TEXT) FROM sqlite_master WHERE sql != ''").fetchall()
            for name, sql in stored:
                if not (_PLAIN.match(sql) or _INDEX.match(sql)):
                    raise InputError(f'its table "{name}" only points at other data. Export the layer to a new file.')
            steps = count()
            database.set_progress_handler(lambda: next(steps) > _MOST_MILLION_STEPS, 10**6)
            database.set_authorizer(lambda action, *_: action == sqlite3.SQLITE_RECURSIVE)
            for name, sql in stored:
                if sql.split()[1].upper().startswith("VIEW"):
                    _check_view(database, str(name))
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError(f"it cannot be read as a layer ({error}). Export it again, as GeoPackage.") from None


def _check_view(database: sqlite3.Connection, name: str) -> None:
    """A view must come to an end, and need none of the functions that GDAL adds."""
    quoted = '"' + name.replace('"', '""') + '"'
    try:
        database.execute(f"SELECT count(*) FROM {quoted}").fetchall()
    except sqlite3.Error as error:
        if "no such table" not in str(error):
            raise InputError(
                f'its view "{name}" is not a plain query ({error}). Export the layer to a new file.'
            ) from None
