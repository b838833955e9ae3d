"""The geo-risk command. Heavy imports wait inside the commands, so that --help answers at once."""

import json
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import click

from geo_risk import bundled
from geo_risk.errors import InputError, counted
from geo_risk.progress import showing_progress

_PATH = click.Path(path_type=Path)
_QUIET = click.option("--quiet", is_flag=True, help="Print only warnings and errors.")


class _Written(NamedTuple):
    title: str
    findings: Sequence[str]
    warnings: Sequence[str]
    out: Path
    paths: Sequence[Path]


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        # The cores go to `--workers`. Threads for each small product of matrices would only fight over them.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        for stream in (sys.stdout, sys.stderr):
            # A name that the terminal cannot show must not end a finished run.
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except InputError as error:
            for problem in error.problems:
                click.echo(f"{click.style('Error:', fg='red', bold=True)} {problem}", err=True)
            ctx.exit(2)
        except KeyboardInterrupt:
            click.echo("\nStopped. Any results are whole, and the same command goes on from the cache.", err=True)
            ctx.exit(130)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="geo-risk")
def main() -> None:
    """Risk maps from GIS layers: a styled QGIS project and one web page.

    Try `geo-risk demo`, then `geo-risk init yodo-drought my-study` to start your own.
    Exit status: 0 done, 2 bad input, 1 a fault in geo-risk, 130 stopped by Ctrl-C.
    """


@main.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option("--out", type=_PATH, default="maps", show_default=True, help="Folder for the results.")
@_QUIET
def demo(names: tuple[str, ...], out: Path, quiet: bool) -> None:
    """Run the bundled studies, or those named."""
    studies = {name: bundled.study_path(name) for name in names or bundled.study_names()}
    from geo_risk.export.index import write_index

    if len(studies) > 1 and _cores() > 1:
        _run_together(studies, out, quiet)
    else:
        for name, study in studies.items():
            _run(study, out / name, None, quiet)
    index = write_index(out, bundled.study_names())
    if not quiet:
        click.echo(f"\nOpen {index} in a browser.")


@main.command()
@click.argument("name")
@click.argument("folder", type=_PATH, metavar="DIR")
def init(name: str, folder: Path) -> None:
    """Copy a bundled study and its data, to start your own."""
    study = bundled.copy_study(name, folder)
    click.echo(f'Wrote {study} and {folder / "data"}.\nEdit them, then: geo-risk run "{study}"')


@main.command()
@click.argument("study", type=_PATH)
def check(study: Path) -> None:
    """List every problem in a study and its data."""
    with _waiting("Reading the study and its data"):
        from geo_risk import pipeline

        warnings = pipeline.check(study)
    _warn(warnings)
    click.echo(f"{study} is ready to run" + (f", with {counted(len(warnings), 'warning')}." if warnings else "."))


@main.command()
@click.argument("study", type=_PATH)
@click.option("--out", type=_PATH, help="Folder for the results.  [default: maps/<the study's name>]")
@click.option("--workers", type=click.IntRange(min=1), metavar="N", help="Cores to use.  [default: up to 4]")
@click.option("--scheduler", metavar="ADDRESS", help="Use a Dask cluster, such as tcp://10.0.0.5:8786.")
@_QUIET
def run(study: Path, out: Path | None, workers: int | None, scheduler: str | None, quiet: bool) -> None:
    """Run a study and write its maps, figures and tables."""
    _run(study, out or Path("maps") / study.stem, workers, quiet, scheduler)


@main.command()
@click.argument("model", type=_PATH, metavar="MODEL.xml")
@click.option("--top", metavar="GATE", help="The top event, if several gates could be.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object with every event.")
@click.option("--max-nodes", type=click.IntRange(1, 500_000_000), metavar="N", help="Limit on the decision diagram.")
def tree(model: Path, top: str | None, as_json: bool, max_nodes: int | None) -> None:
    """Analyse an Open-PSA fault tree, without a map."""
    with _waiting("Analysing the tree"):
        from geo_risk.drought import tree_file

        results = tree_file.analyse_file(model, top, max_nodes)
        text = (
            json.dumps(tree_file.as_json(results), indent=1, allow_nan=False) if as_json else tree_file.as_text(results)
        )
    click.echo(text)


@contextmanager
def _waiting(step: str) -> Iterator[None]:
    """A command with a single step shows it only on a terminal."""
    with showing_progress(quiet=not sys.stderr.isatty()) as progress:
        progress(step, None)
        yield


def _run(study: Path, out: Path, workers: int | None, quiet: bool, scheduler: str | None = None) -> None:
    with showing_progress(quiet) as progress:
        progress("Reading the study and its data", None)
        from geo_risk import pipeline

        results = pipeline.run(
            study,
            workers=workers or _cores(),
            scheduler=scheduler,
            cache=out / ".cache",
            progress=progress,
        )
        paths = results.write(out, progress=progress)
    _show(_Written(results.title, results.findings, results.warnings, out, paths), quiet)


def _cores() -> int:
    return min(os.cpu_count() or 1, 4)


def _run_together(studies: Mapping[str, Path], out: Path, quiet: bool) -> None:
    """A core for each study is quicker than all cores on one, most of whose steps use only one."""
    from geo_risk.workers import Processes

    done, step = [], f"Running {len(studies)} studies, which takes a minute or two"
    with showing_progress(quiet) as progress, closing(Processes(_cores())) as processes:
        progress(step, 0.0)
        for written in processes.as_finished(_written, [(study, out / name) for name, study in studies.items()]):
            done.append(written)
            progress(step, len(done) / len(studies))
    for written in sorted(done, key=lambda each: each.out):
        _show(written, quiet)


def _written(places: tuple[Path, Path]) -> _Written:
    from geo_risk import pipeline

    study, out = places
    results = pipeline.run(study, cache=out / ".cache")
    paths = results.write(out)
    return _Written(results.title, results.findings, results.warnings, out, paths)


def _warn(warnings: Sequence[str]) -> None:
    for warning in warnings:
        click.echo(f"{click.style('Warning:', fg='yellow')} {warning}", err=True)


def _show(written: _Written, quiet: bool) -> None:
    title, findings, warnings, out, paths = written
    _warn(warnings)
    if quiet:
        return
    click.secho(f"\n{title}", bold=True)
    for finding in findings:
        click.echo(f"  - {finding}")
    click.echo("\nWrote:")
    for name in dict.fromkeys(path.relative_to(out).parts[0] for path in paths):
        inside = sum(path.parent == out / name for path in paths)
        click.echo(f"  {out / name}" + (f"  ({counted(inside, 'file')})" if inside else ""))
