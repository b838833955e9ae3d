"""Reads a canal study, and lays its sections and banks along the line."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats
from geo_risk.canal import doubts
from geo_risk.canal.banks import measured_widths
from geo_risk.canal.fleet import Fleet, read_fleet
from geo_risk.canal.line import Line, read_line
from geo_risk.canal.sections import Sections, Stations, placed, read_sections
from geo_risk.canal.settings import CanalSettings
from geo_risk.canal.traffic import Traffic, traffic_of
from geo_risk.errors import InputError, Problems
from geo_risk.sources.ais import read_reports
from geo_risk.sources.columns import Table
from geo_risk.sources.reader import Reader


@dataclass(frozen=True)
class Inputs:
    """`widths` are the stations' surface widths. `capped` and `assessed` are by segment.

    A scenario takes its share of entries that end aground from the base, which it is `fitted_on`.
    """

    settings: CanalSettings
    line: Line
    sections: Sections
    stations: Stations
    widths: Floats
    capped: np.ndarray
    assessed: np.ndarray
    fleet: Fleet
    traffic: Traffic | None
    fitted_on: "Inputs | None" = None

    @property
    def record(self) -> tuple[float, float | None]:
        """The number of groundings, and the years that they cover."""
        return self.sections.values["groundings"].sum() + (self.settings.groundings or 0), self.settings.years


def read(settings: CanalSettings, reader: Reader) -> Inputs:
    problems, banks, reports = Problems(), None, None
    with problems.collect():
        line = read_line(settings, reader)
    with problems.collect():
        table = read_sections(settings, reader)
        _warn(reader, doubts.doubt_years(settings, reader.study))
        _check_accidents(settings, table, reader)
    with problems.collect():
        fleet = read_fleet(settings, reader)
        _warn(reader, doubts.doubt_fleet(fleet))
    with problems.collect():
        banks = reader.table(settings.banks, "canal.banks", (), "polygon") if settings.banks else None
    with problems.collect():
        reports = read_reports(reader, settings.tracks, "canal.tracks") if settings.tracks else None
    problems.raise_any()
    sections = placed(table, line, reader)
    stations = Stations.of(line, sections)
    if (uncovered := stations.section == len(sections)).any():
        reader.warn(
            f"{sections.label}: it does not wholly cover {line.describe(stations.segment[uncovered])}, "
            "so there is no result there."
        )
    widths, capped = sections.column("surface_width", stations.section), np.zeros(len(line), dtype=bool)
    if banks is not None:
        widths, capped = measured_widths(banks, line, sections, stations, settings, reader)
    assessed = np.bincount(stations.segment, np.isnan(widths) | uncovered, len(line)) == 0
    if not assessed.any():
        raise InputError(f"{sections.label}: it wholly covers no segment. Extend it, or shorten `segment_length`.")
    _warn(reader, doubts.doubt_draughts(fleet, line, sections, stations))
    _warn(reader, doubts.doubt_sections(sections, fleet))
    traffic = None
    if reports and settings.tracks:
        shortest = fleet.ships.length.min() / 3 if settings.tracks.min_length is None else settings.tracks.min_length
        traffic = traffic_of(reports, settings.tracks, line, sections, stations, widths, shortest)
        _warn(reader, doubts.doubt_traffic(traffic, sections, settings.forward_share))
    return Inputs(settings, line, sections, stations, widths, capped, assessed, fleet, traffic)


def _warn(reader: Reader, messages: Iterable[str]) -> None:
    for message in messages:
        reader.warn(message)


def _check_accidents(settings: CanalSettings, table: Table, reader: Reader) -> None:
    place = f"{reader.study}, canal"
    counts = table.values.get("groundings", pd.Series(dtype=float)).dropna()
    if len(counts) and settings.groundings is not None:
        raise InputError(f"{place}: `groundings` is both here and in {table.label}. Keep one of them.")
    has_counts = bool(len(counts)) or settings.groundings is not None
    if settings.avoidance_failure:
        if has_counts:
            reader.warn(f"{place}: `avoidance_failure` is given, so it is not estimated from the `groundings`.")
    elif not (has_counts and settings.years):
        raise InputError(
            f"{place}: nothing says how often straying ends aground. Give `groundings` and `years`, "
            "or `avoidance_failure`."
        )
    elif not (counts.sum() or settings.groundings):
        raise InputError(
            f"{place}: with no groundings on record, every segment would look perfectly safe. "
            "Give `avoidance_failure`, "
            "or a longer record. For an upper bound with 95% confidence, give 3 groundings."
        )
