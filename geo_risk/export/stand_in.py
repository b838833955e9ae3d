"""Hides a folder behind a copy of itself while it changes, so that even a kill never shows half a change."""

import ctypes
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

_MOST_FILES = 2000
_CURRENT_DIRECTORY, _EXCHANGE = -100, 2


@contextmanager
def behind_stand_in(folder: Path) -> Iterator[Path]:
    """Yield where the real folder is for now. Where folders cannot be exchanged in one step, that is in place."""
    stand_in = _linked_copy(folder)
    hidden = stand_in is not None and _exchange(folder, stand_in)
    try:
        yield stand_in if stand_in and hidden else folder
    finally:
        if stand_in and hidden and not _exchange(folder, stand_in):
            raise OSError(ctypes.get_errno(), f"the new ones are left in {stand_in}")
        if stand_in:
            _remove_links(stand_in)


def _linked_copy(folder: Path) -> Path | None:
    if sys.platform != "linux" or next(islice(folder.rglob("*"), _MOST_FILES, None), None):
        return None
    copy = None
    try:
        copy = Path(tempfile.mkdtemp(prefix=".geo-risk-", dir=folder.parent))
        return Path(shutil.copytree(folder, copy, symlinks=True, copy_function=os.link, dirs_exist_ok=True))
    except OSError:
        if copy:
            _remove_links(copy)
        return None


def _exchange(first: Path, second: Path) -> bool:
    rename = getattr(ctypes.CDLL(None, use_errno=True), "renameat2", None)
    return bool(rename and rename(_CURRENT_DIRECTORY, bytes(first), _CURRENT_DIRECTORY, bytes(second), _EXCHANGE) == 0)


def _remove_links(copy: Path) -> None:
    """Remove the copy, except for any file that has no other name: someone saved it there meanwhile."""
    for path in [*sorted(copy.rglob("*"), reverse=True), copy]:
        with suppress(OSError):
            if path.is_dir() and not path.is_symlink():
                path.rmdir()
            elif path.is_symlink() or path.stat().st_nlink > 1:
                path.unlink()
