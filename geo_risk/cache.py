"""Keeps finished work by the digest of its inputs, so that a stopped or changed run does only what is new."""

import hashlib
import io
import pickle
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


class _DataOnly(pickle.Unpickler):
    """A cache may come in a folder from someone else, so it can make arrays and our records, and run nothing."""

    def find_class(self, module: str, name: str) -> Any:
        found = vars(sys.modules[module]).get(name) if module in sys.modules else None
        package = module.partition(".")[0]
        if (package == "numpy" and name in _ARRAY_PARTS) or (
            package == "geo_risk" and getattr(found, "is_result", False)
        ):
            return found
        raise pickle.UnpicklingError(f"{module}.{name} is not data")


class Cache:
    """A class whose instances it may hold sets `is_result`. With no folder, it is gone when it is closed."""

    def __init__(self, folder: Path | None, warn: Callable[[str], None]) -> None:
        self._folder, self._warn = folder, warn
        try:
            if folder:
                folder.mkdir(parents=True, exist_ok=True)
            self._database = self._opened(str(folder / "work.sqlite") if folder else "")
        except (OSError, sqlite3.Error) as error:
            self._note(error)
            self._database = self._opened("")

    @staticmethod
    def _opened(path: str) -> sqlite3.Connection:
        database = sqlite3.connect(path, timeout=30)
        try:
            # A power cut may then spoil the file, but each entry has its checksum.
            database.execute("PRAGMA synchronous = OFF")
            database.execute("CREATE TABLE IF NOT EXISTS done (key BLOB PRIMARY KEY, result BLOB)")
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

    def get(self, key: bytes) -> tuple[Any] | None:
        """Return the result in a tuple, or None if it is absent or spoilt."""
        with suppress(Exception):
            [[stored]] = self._database.execute("SELECT result FROM done WHERE key = ?", (key,))
            return (_DataOnly(io.BytesIO(zlib.decompress(stored))).load(),)
        return None

    def put(self, entries: Iterable[tuple[bytes, object]]) -> None:
        rows = [(key, zlib.compress(pickle.dumps(result, protocol=5), 1)) for key, result in entries]
        try:
            with self._database:
                self._database.executemany("INSERT OR REPLACE INTO done VALUES (?, ?)", rows)
        except sqlite3.Error as error:
            self._note(error)

    def close(self) -> None:
        self._database.close()
