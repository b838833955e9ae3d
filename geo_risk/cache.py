"""Keeps finished work by the digest of its inputs, so that a stopped or changed run does only what is new."""

import hashlib
import hmac
import io
import os
import pickle
import secrets
import sqlite3
import sys
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

_ARRAY_PARTS = {"dtype", "ndarray", "_reconstruct", "_frombuffer", "scalar"}
_TABLE = "CREATE TABLE done (key BLOB PRIMARY KEY, result BLOB)"
# A journal that ends so names another file, which SQLite would delete. Ours never do.
_JOURNAL_MARK = bytes.fromhex("d9d505f920a163d7")
_SEAL_BYTES = 32


@cache
def code_digest() -> str:
    """Work done by any other version of the code, or of NumPy, is not trusted."""
    root, found = Path(__file__).parent, hashlib.sha256(np.__version__.encode())
    for path in sorted(root.rglob("*.py"), key=lambda each: each.relative_to(root).parts):
        found.update(b"" if "gisdata" in path.relative_to(root).parts else path.read_bytes().replace(b"\r", b""))
    return found.hexdigest()


def digest(*inputs: object) -> bytes:
    """Equal digests mean equal inputs. The reverse can fail, which only costs time."""
    buffer = io.BytesIO()
    pickler = pickle.Pickler(buffer, protocol=5)
    # Otherwise two equal values would differ from one that is used twice.
    pickler.fast = True
    pickler.dump(inputs)
    return hashlib.sha256(buffer.getbuffer()).digest()


def _secret() -> bytes:
    """Return this user's own key, made on first use. It never travels with a study or its results."""
    state = os.environ.get("XDG_STATE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".local" / "state"
    path = Path(state, "geo-risk", "cache.key")
    if not path.exists() or path.stat().st_size < _SEAL_BYTES:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Runs that start together each append a key, and all take the first.
        with open(path, "ab", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(secrets.token_bytes(_SEAL_BYTES))
    return path.read_bytes()[:_SEAL_BYTES]


def _refuse_links(folder: Path) -> None:
    """A folder from someone else must not lead SQLite to write or delete outside it."""
    if folder.is_symlink() or (folder.is_dir() and any(each.is_symlink() for each in folder.glob("work.sqlite*"))):
        raise OSError("it is a link, or holds one")
    if (journal := folder / "work.sqlite-journal").is_file() and journal.read_bytes().endswith(_JOURNAL_MARK):
        raise OSError("its journal names another file")


class _DataOnly(pickle.Unpickler):
    """Behind the seal, a second guard: an entry can make arrays and our records, and call nothing else."""

    def find_class(self, module: str, name: str) -> Any:
        found = vars(sys.modules[module]).get(name) if module in sys.modules else None
        package = module.partition(".")[0]
        if (package == "numpy" and name in _ARRAY_PARTS) or (
            package == "geo_risk" and getattr(found, "is_result", False)
        ):
            return found
        raise pickle.UnpicklingError(f"{module}.{name} is not data")


class Cache:
    """A class whose instances it may hold sets `is_result`. With no folder, it is gone when it is closed.

    A cache may come in a folder from someone else, with false results or a pickle that corrupts memory. So each entry
    is sealed with the user's key, and no other is unpacked.
    """

    def __init__(self, folder: Path | None, warn: Callable[[str], None]) -> None:
        self._folder, self._warn = folder, warn
        self._secret = secrets.token_bytes(_SEAL_BYTES)
        try:
            if folder:
                _refuse_links(folder)
                self._secret = _secret()
                folder.mkdir(parents=True, exist_ok=True)
            self._database = self._opened(str(folder / "work.sqlite") if folder else "")
        except (OSError, RuntimeError, sqlite3.Error) as error:
            self._note(error)
            self._database = self._opened("")

    @staticmethod
    def _opened(path: str) -> sqlite3.Connection:
        database = sqlite3.connect(path, timeout=30)
        try:
            # A power cut may then spoil the file, but each entry has its seal.
            database.execute("PRAGMA synchronous = OFF")
            database.execute(_TABLE.replace("TABLE", "TABLE IF NOT EXISTS"))
            # Triggers and views are programs.
            if database.execute("SELECT sql FROM sqlite_master WHERE sql NOT NULL").fetchall() != [(_TABLE,)]:
                raise sqlite3.DatabaseError("another program made it")
        except sqlite3.Error:
            database.close()
            raise
        return database

    def _note(self, error: Exception) -> None:
        self._warn(
            f"{self._folder or 'The temporary folder'}: the cache cannot be used ({error}), "
            "so a new run will start again. Delete it, "
            "or free some space."
        )

    def _seal(self, key: bytes, packed: bytes) -> bytes:
        return hmac.digest(self._secret, key + packed, "sha256")

    def get(self, key: bytes) -> tuple[Any] | None:
        """Return the result in a tuple, or None if it is absent, spoilt or someone else's."""
        with suppress(Exception):
            [[stored]] = self._database.execute("SELECT result FROM done WHERE key = ?", (key,))
            seal, packed = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
            if hmac.compare_digest(seal, self._seal(key, packed)):
                return (_DataOnly(io.BytesIO(zlib.decompress(packed))).load(),)
        return None

    def put(self, entries: Iterable[tuple[bytes, object]]) -> None:
        packed = ((key, zlib.compress(pickle.dumps(result, protocol=5), 1)) for key, result in entries)
        rows = [(key, self._seal(key, each) + each) for key, each in packed]
        try:
            with self._database:
                self._database.executemany("INSERT OR REPLACE INTO done VALUES (?, ?)", rows)
        except sqlite3.Error as error:
            self._note(error)

    def close(self) -> None:
        self._database.close()
