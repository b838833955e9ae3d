"""Lists the names that users rely on. To add new ones to the promise: python -m tests.public_names"""

import importlib
import inspect
import runpy

from geo_risk.cli import main
from geo_risk.study import ANALYSES
from tests.builders import ROOT

PROMISED = ROOT / "tests/public_names.txt"


def _signature(name, value):
    """Positional arguments are promised with their places."""
    yield f"python {name}"
    if inspect.isfunction(value) or (inspect.isclass(value) and not issubclass(value, Exception)):
        for place, each in enumerate(inspect.signature(value).parameters.values()):
            yield f"python {name}({each.name})" + f" at {place}" * (each.kind != each.KEYWORD_ONLY)


def _python():
    for module in ("geo_risk", *(f"geo_risk.{name}" for name in ANALYSES)):
        package = importlib.import_module(module)
        for name in package.__all__:
            # Users get their results, and never make them.
            value = package.Results.write if name == "Results" else getattr(package, name)
            yield from _signature(f"{module}.{name}" + ".write" * (name == "Results"), value)


def public_names():
    found = set(_python())
    for name, command in main.commands.items():
        found |= {f"command {name} {each.opts[0]}" for each in command.params}
    keys = runpy.run_path(ROOT / "docs/make_keys.py")
    for model, place in keys["tables"]():
        found |= {f"key {f'{place}.{key}'.lstrip('.')}" for key in keys["own_keys"](model)}
    for tables, _ in runpy.run_path(ROOT / "docs/make_columns.py")["ANALYSES"].values():
        found |= {f"column {table}.{each.name}" for table, (_, fields) in tables.items() for each in fields}
    return found


def promised():
    return set(PROMISED.read_text("utf-8").splitlines())


if __name__ == "__main__":
    PROMISED.write_text("".join(f"{name}\n" for name in sorted(promised() | public_names())), "utf-8")
