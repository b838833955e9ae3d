"""Reads a canal study, and lays its sections and banks along the line."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats
from geo_risk.canal.fleet import Fleet, read_fleet
from geo_risk.canal.line import Line, read_line
from geo_risk.canal.sections import Sections, Stations, placed, read_sections
from geo_risk.canal.settings import CanalSettings
from geo_risk.canal.traffic import Traffic, traffic_of
from geo_risk.errors import InputError, Problems, counted, listing, located
from geo_risk.sources.ais import read_reports
from geo_risk.sources.columns import Table
from geo_risk.sources.reader import Reader
from geo_risk.spatial.widths import water_widths

# A gale, and a strong tide: neither blows across a canal on an ordinary day.
_STRONG = {"wind": 17.0, "current": 1.0}
_LONGEST_RECORD, _DEEPEST = 200, 35.0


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
        _check_accidents(settings, table, reader)
    with problems.collect():
        fleet = read_fleet(settings, reader)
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
        widths, capped = _measured(banks, widths, line, sections, stations, settings, reader)
    assessed = np.bincount(stations.segment, np.isnan(widths) | uncovered, len(line)) == 0
    if not assessed.any():
        raise InputError(f"{sections.label}: it wholly covers no segment. Extend it, or shorten `segment_length`.")
    _note_doubts(line, sections, stations, fleet, reader)
    traffic = None
    if reports and settings.tracks:
        shortest = fleet.ships.length.min() / 3 if settings.tracks.min_length is None else settings.tracks.min_length
        traffic = traffic_of(reports, settings.tracks, line, sections, stations, widths, shortest)
        _note_other_ships(traffic, shortest, settings.forward_share, reader)
        _note_thin_traffic(traffic, sections, reader)
    return Inputs(settings, line, sections, stations, widths, capped, assessed, fleet, traffic)


def _check_accidents(settings: CanalSettings, table: Table, reader: Reader) -> None:
    place = f"{reader.study}, canal"
    counts = table.values.get("groundings", pd.Series(dtype=float)).dropna()
    if len(counts) and settings.groundings is not None:
        raise InputError(f"{place}: `groundings` is both here and in {table.label}. Keep one of them.")
    if (settings.years or 0) > _LONGEST_RECORD:
        reader.warn(f"{place}: `years` is {settings.years:g}. Give the length of the record, not a year of it.")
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


def _measured(
    banks: Table,
    given: Floats,
    line: Line,
    sections: Sections,
    stations: Stations,
    settings: CanalSettings,
    reader: Reader,
) -> tuple[Floats, np.ndarray]:
    """Fill the widths that are not `given` with each segment's median. Also return which of those are capped."""
    most, wanted = settings.max_surface_width, np.isnan(given) & (stations.section < len(sections))
    if not wanted.any():
        reader.warn(f"{banks.label}: it is not used, since {sections.label} gives every `surface_width`.")
        return given, np.zeros(len(line), dtype=bool)
    with located(banks.label):
        widths = water_widths(line.route, stations.middles[wanted], banks.shapes, most, settings.banks_are)
    by_segment = pd.Series(np.minimum(widths, 2 * most)).groupby(stations.segment[wanted])
    medians = (
        by_segment.median().where(by_segment.count() >= by_segment.size() / 2).reindex(range(len(line))).to_numpy()
    )
    found = np.where(wanted, np.minimum(medians, most)[stations.segment], given)
    fairway = sections.column("fairway_width", stations.section)
    for own, message in (
        (np.isnan(found), "the centreline is mostly out of the water in {}, so there is no result there."),
        (
            (found == most) & (fairway > most),
            "the fairway is wider than `max_surface_width` in {}, so the results there are too safe. Raise that.",
        ),
        (
            medians[stations.segment] > most,
            f"the water is wider than `max_surface_width` in {{}}, and was taken as {most:g} m.",
        ),
        (
            medians[stations.segment] < np.minimum(fairway, most),
            "the water is narrower than `fairway_width` in {}, so the results there are too safe. Correct one of them.",
        ),
    ):
        if (own & wanted).any():
            reader.warn(f"{banks.label}: {message.format(line.describe(stations.segment[own & wanted]))}")
    return found, medians > most


def _note_doubts(line: Line, sections: Sections, stations: Stations, fleet: Fleet, reader: Reader) -> None:
    depths = sections.column("depth", stations.section)
    for name, draught, transits in zip(fleet.names, fleet.ships.draught, fleet.transits, strict=True):
        if transits and (shallow := depths <= draught).any():
            reader.warn(
                f"The class {name} draws {draught:g} m and cannot pass {line.describe(stations.segment[shallow])}. "
                "Each of its transits counts as a grounding there, which swamps the other results. "
                "Check draught and depth."
            )
    for name, most in _STRONG.items():
        if (strongest := sections.values[name].max()) > most:
            reader.warn(
                f"{sections.label}: its {name} reaches {strongest:g} m/s. Give only the usual part across the canal."
            )
    if (depth := sections.values["depth"].median()) > _DEEPEST:
        reader.warn(f"{sections.label}: its usual depth is {depth:g} m. If its sizes are in feet, say so in `units`.")
    widest = fleet.ships.beam[fleet.transits > 0].max()
    if (narrow := sections.values["fairway_width"] < widest).any():
        reader.warn(
            f"{listing(sections.values.index[narrow], 2)}: the fairway is narrower than a ship, with its beam of "
            f"{widest:g} m. Check both, and their `units`."
        )
    if (tight := sections.values["radius"] < 100).any():
        reader.warn(
            f"{listing(sections.values.index[tight], 2)}: the radius is under 100 m. If it is in km, "
            f'add units = {{ radius = "km" }}.'
        )


def _note_other_ships(traffic: Traffic, shortest: float, forward_share: float | None, reader: Reader) -> None:
    if traffic.small_passages:
        reader.warn(
            f"{traffic.label}: {counted(traffic.small_passages, 'passage')} by craft under {shortest:.3g} m were not "
            "fitted, as they may go where the fleet cannot. To keep them, lower `min_length`."
        )
    if (
        forward_share is not None
        and traffic.forward_share is not None
        and abs(forward_share - traffic.forward_share) > 0.25
    ):
        reader.warn(
            f"{traffic.label}: {traffic.forward_share:.0%} of its ships go forward, "
            f"and `forward_share` says {forward_share:.0%}. Check `start`."
        )


def _note_thin_traffic(traffic: Traffic, sections: Sections, reader: Reader) -> None:
    if thin := int(traffic.fits["sigma"].isna().sum()):
        reader.warn(
            f"{traffic.label}: "
            f"{thin:,} of the {counted(len(sections), 'section')} had too few passages to fit, and keep "
            "the paper's spread of tracks. Give a longer record, or lower `min_passages`."
        )
    values = sections.values.reset_index(drop=True)
    lane = (traffic.fits["offset_forward"] - traffic.fits["offset_backward"]).abs() / 2
    if (aside := (lane > 0.15 * values["fairway_width"]) & values["offset"].isna()).any():
        reader.warn(
            f"{traffic.label}: "
            f"in {counted(int(aside.sum()), 'section')} the ships of both ways keep to one side of the "
            f"centreline, by up to {lane[aside].max():.0f} m, which counts against them. "
            "If the line is not the middle of "
            "the fairway, correct it, or give the sections an `offset` of 0."
        )
    if faulty := sum(traffic.fates.get(each, 0) for each in ("uneven", "bad_position", "bad_time", "no_ship", "jump")):
        reader.warn(
            f"{traffic.label}: {counted(faulty, 'faulty report')} were left out. The table canal_reports says why."
        )
