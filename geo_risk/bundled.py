"""The studies that come with the package."""

import shutil
from pathlib import Path

from geo_risk.errors import InputError, listing, suggestion

# A wheel carries the studies inside the package; in a checkout they lie beside it.
_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE if (_PACKAGE / "pipelines").is_dir() else _PACKAGE.parent


def study_names() -> list[str]:
    return sorted(path.stem for path in (_ROOT / "pipelines").glob("*.toml"))


def study_path(name: str) -> Path:
    if name not in study_names():
        raise InputError(f'There is no bundled study "{name}". {suggestion(name, study_names())}')
    return _ROOT / "pipelines" / f"{name}.toml"


def copy_study(name: str, folder: Path) -> Path:
    """Copy a study to `folder`/study.toml and its layers to `folder`/data, overwriting nothing."""
    text = study_path(name).read_text("utf-8").replace(f"../gisdata/{name}/", "data/")
    study = folder / "study.toml"
    copies = {folder / "data" / path.name: path for path in sorted((_ROOT / "gisdata" / name).iterdir())}
    if in_the_way := [path for path in (study, *copies) if path.exists() or path.is_symlink()]:
        raise InputError(f"{listing(in_the_way, 3)}: already there, and would be overwritten. Choose another folder.")
    try:
        (folder / "data").mkdir(parents=True, exist_ok=True)
        for copy, original in copies.items():
            shutil.copyfile(original, copy)
        study.write_text(text, "utf-8")
    except OSError as error:
        raise InputError(f"{folder}: it cannot be written ({error.strerror}). Choose another folder.") from None
    return study
