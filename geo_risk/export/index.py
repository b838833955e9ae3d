"""The page that leads to the results of the bundled studies."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from geo_risk.errors import InputError
from geo_risk.export.page import render
from geo_risk.export.publish import RECORD, refusing_disk_errors

_MARK = b'<meta name="generator" content="geo-risk">'


def write_index(folder: Path, names: Sequence[str]) -> Path:
    """List those of `names` that have results in `folder`."""
    path, draft = folder / "index.html", folder / ".index.html.geo-risk"
    with refusing_disk_errors(folder):
        if path.exists() and _MARK not in path.read_bytes():
            raise InputError(
                f"{path}: geo-risk did not write this file, so it stays. Move it, or choose another --out."
            )
        done = [name for name in names if (folder / name / RECORD).is_file()]
        studies = {name: json.loads((folder / name / RECORD).read_text("utf-8")) for name in done}
        draft.unlink(missing_ok=True)
        draft.write_text(render("index.html", studies=studies, preview=_preview), "utf-8")
        draft.replace(path)
    return path


def _preview(record: dict[str, Any]) -> str:
    """Return a study's first figure, which is its map."""
    return next(name for name in record["files"] if name.endswith(".png"))
