"""Every column that the lifeline analysis writes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from geo_risk.lifeline.planning import STRATEGIES
from geo_risk.results import Field
from geo_risk.results.fields import with_errors

PERCENTILES = (10, 50, 90)
NO_SOURCE = "no source"
SYSTEMS = {"water": "Water", "power": "Power"}
OTHER = {"water": "power", "power": "water"}


def day_column(day: float) -> str:
    return f"chance_day_{day:g}".replace(".", "_")


def _hours(name: str, label: str, description: str, minor: bool = False) -> Field:
    return Field(name, label, description, "hours", absent=NO_SOURCE, minor=minor)


def _share(name: str, label: str, description: str) -> Field:
    return Field(name, label, description, "share")


_SYSTEM = Field("system", "System", "`water` or `power`.", "text", names=SYSTEMS)
_STRATEGY = Field("strategy", "Strategy", "Its key.", "text", names=STRATEGIES)
_PEOPLE = Field("people", "People", "Those who have a source.")
_DAMAGE = Field("damage", "Repairs", "As given, or the expected number.")
_PERSON_DAYS = Field(
    "person_days", "Person-days without", "People times their days without supply. A day at half supply counts half."
)
_OUTAGE = _hours("mean_outage_h", "Time without, per person", "How long the average person goes without supply.")
_NAME = Field("name", "Name", "As given.", "text")


def _by_mesh(system: str, other: str, days: Sequence[float]) -> Iterator[Field]:
    word = system.capitalize()
    fields = with_errors(
        _hours(
            "served_h",
            f"{word} back after",
            f"When the mesh has 90% of its normal {system} for good. Dependence is included; "
            "with sampling it is the mean.",
        ),
        *(
            _hours(
                f"served_p{each}_h",
                f"{word} back, {label}",
                f"The time by which it is back in {each}% of the simulated earthquakes. With sampling.",
                each == 50,
            )
            for each, label in zip(PERCENTILES, ("with luck", "median", "with bad luck"), strict=True)
        ),
        *(
            Field(
                day_column(day),
                f"Chance of {system} by day {day:g}",
                "The share of the simulated earthquakes in which it is back by then. With sampling, "
                "for each of `report_days` and the deadline.",
                "share",
                bad="low",
                breaks=(0.1, 0.25, 0.5, 0.75, 0.9),
                absent=NO_SOURCE,
                minor=True,
            )
            for day in days
        ),
        _hours(
            "delay_h",
            f"{word} held up by {other}",
            f"How much later it is back because its source needs {other}. With dependence.",
        ),
        _hours("restored_h", f"{word} connected after", "When the mesh is repaired and joined to a source."),
        _hours("repaired_h", f"{word} repairs done after", "When the crews finish in the mesh itself."),
        replace(_PERSON_DAYS, label=f"Person-days without {system}", absent="no source, or no count"),
        Field(
            "person_days_alone",
            f"Person-days without {system}, if independent",
            "The same if no source needed the other system. With dependence.",
            minor=True,
        ),
    )
    plain = (
        Field(
            "main_cause",
            f"Main cause of the wait for {system}",
            "The longest part of the wait: for its own `repairs`, then for the `network` that feeds it, for the other "
            "system (`dependence`), or for enough `supply`.",
            "category",
            names={
                "repairs": "Repairs here, and the queue for crews",
                "network": "Damage on the way from the source",
                "dependence": f"Its source waits for {other}",
                "supply": "Too little supply",
            },
            absent="no wait, or no source",
            is_cause=True,
        ),
        replace(_DAMAGE, label=f"{word} repairs"),
        Field("area", f"{word} supply area", "The `id` of its area.", "text", minor=True),
    )
    return (
        replace(
            field,
            name=f"{system}_{field.name}",
            description=field.description.replace("Standard error of `", f"Standard error of `{system}_"),
            topic=system,
        )
        for field in (*fields, *plain)
    )


def _of_system(system: str) -> dict[str, tuple[str, tuple[Field, ...]]]:
    word, lines = system.capitalize(), "pipes" if system == "water" else "lines"
    links = (
        Field("id", "Link", "Its `id`, or else its number.", "text"),
        *with_errors(
            _hours("connected_h", f"{word} {lines}: live after", "When the link works and is joined to a source."),
            replace(
                _hours(
                    "working_h",
                    "Works after",
                    "When every mesh that it passes through is repaired, and it is switched in.",
                ),
                absent="never switched in",
            ),
        ),
        replace(_DAMAGE, description="The expected number on it. With damage from shaking."),
        Field("length_m", "Length", "As stated, or else along the ground.", unit="m"),
        Field("on_trunk", "Trunk line", "`yes` if it comes first under `trunk_first`.", "text"),
    )
    areas = (
        Field("id", "Area", "Its `id`.", "text"),
        _NAME,
        *with_errors(
            replace(_OUTAGE, label=f"{word} areas: time without"),
            _PERSON_DAYS,
            _hours("repaired_h", "Repairs done after", "When its last mesh is repaired."),
        ),
        _DAMAGE,
        _PEOPLE,
        _share("crew_share", "Share of the crew", "At the start, under the strategy that is mapped."),
        Field("crew_priority", "Priority", "1 for the first to get spare crews.", "count"),
        Field("fed_by", "Source", "The source whose district it is in.", "text"),
    )
    return {
        f"lifeline_{system}_links": (f"{word} {lines}", links),
        f"lifeline_{system}_areas": (f"{word} supply areas", areas),
    }


def tables(days: Sequence[float]) -> Mapping[str, tuple[str, tuple[Field, ...]]]:
    meshes = (
        Field(
            "mesh_code",
            "Mesh",
            "The JIS code; a square's south-west corner in UTM metres; or a polygon's id or number.",
            "text",
        ),
        _NAME,
        Field("population", "People", "As given, shared out, or standing in for node demands.", is_judged=False),
        Field("workers", "People at work", "As given or shared out.", minor=True),
        *(field for system, other in OTHER.items() for field in _by_mesh(system, other, days)),
        Field(
            "pgv_cm_s", "Peak ground velocity", "How fast the ground moves. Where damage comes from it.", unit="cm/s"
        ),
        Field(
            "pga_g",
            "Peak ground acceleration",
            "How hard the ground is jolted. Where damage comes from it.",
            unit="g",
            minor=True,
        ),
        Field(
            "pgd_m",
            "Ground displacement",
            "How far the ground slides or settles. Where damage comes from it.",
            unit="m",
            minor=True,
        ),
    )
    return {
        "lifeline_meshes": ("Restoration by mesh", meshes),
        **_of_system("water"),
        **_of_system("power"),
        "lifeline_sources": (
            "Sources",
            (
                _SYSTEM,
                Field("id", "Node", "Its `id`.", "text"),
                replace(_NAME, description="As given, or else the `id`."),
            ),
        ),
        "lifeline_summary": ("Each system as a whole", _SUMMARY),
        "lifeline_timeline": ("Restoration over time", _TIMELINE),
        "lifeline_strategies": ("Strategies compared", _STRATEGIES),
        "lifeline_plans": ("Each strategy's shares and priorities", _PLANS),
    }


_SUMMARY = (
    _SYSTEM,
    replace(_STRATEGY, description="The one that is mapped."),
    Field("crew", "Workers", "As given."),
    _DAMAGE,
    _PEOPLE,
    *with_errors(
        _hours("most_served_h", "90% have it after", "When it is back for 90% of the people."),
        _hours("all_repaired_h", "Repairs done after", "When the last mesh is repaired."),
        _OUTAGE,
        _hours(
            "mean_outage_alone_h", "The same, if independent", "`mean_outage_h` if no source needed the other system."
        ),
        _PERSON_DAYS,
        Field(
            "person_days_alone", "Person-days, if independent", "`person_days` if no source needed the other system."
        ),
    ),
    Field(
        "better_strategy",
        "Better strategy",
        "The one that reconnects people soonest, if clearly sooner than as planned.",
        "text",
        names=STRATEGIES,
    ),
    *with_errors(
        _hours(
            "better_outage_h",
            "Time without, with the better strategies",
            "`mean_outage_h` with both systems' in place. With dependence.",
        )
    ),
    Field(
        "deadline_strategy",
        "Strategy for the deadline",
        "The one that needs the fewest workers.",
        "text",
        names=STRATEGIES,
        absent="none will do",
    ),
    Field("deadline_crew", "Workers for the deadline", "Its `crew_needed`.", "count", absent="none will do"),
    *with_errors(
        _share("deadline_served", "Supply at the deadline", "`share_served` then, with both systems' answers in place.")
    ),
)
_TIMELINE = (
    _SYSTEM,
    _hours("time_h", "Time since the earthquake", "The shares are those of the step that starts then."),
    *with_errors(
        _share("share_served", "Share of normal supply", "The people's mean share of their normal piped supply."),
        *(
            _share(f"share_served_p{each}", f"Share of normal supply, {each}th percentile", "Over the realisations.")
            for each in (10, 90)
        ),
        _share("share_served_alone", "Share if independent", "`share_served` if no source needed the other system."),
        _share(
            "share_restored", "Share connected", "Of the people, those whose mesh is repaired and joined to a source."
        ),
        *(
            Field(f"{name}_m3", name.capitalize(), description, unit="m³")
            for name, description in (
                ("produced", "Treated so far. The amounts need a demand."),
                ("trucked", "Brought by tanker so far."),
                ("delivered", "Received by people so far, by pipe or tanker."),
                ("leaked", "Lost so far."),
                ("stored", "In the reservoirs at that time."),
            )
        ),
        Field("produced_mwh", "Generated", "So far.", unit="MWh"),
        Field("delivered_mwh", "Power delivered", "So far.", unit="MWh"),
    ),
)
_STRATEGIES = (
    _SYSTEM,
    _STRATEGY,
    *with_errors(
        _hours(
            "mean_outage_h",
            "Mean wait to be connected",
            "Over the people. Dependence, capacity and leaks are left out.",
        ),
        Field("person_days", "Person-days unconnected", "`mean_outage_h` for all the people."),
        _hours(
            "saved_h",
            "Saved on the plan",
            "How much less `mean_outage_h` is than as planned, in the same realisations.",
        ),
        _hours("most_restored_h", "90% connected after", "When 90% of the people are."),
        Field(
            "crew_needed",
            "Workers for the deadline",
            "The fewest that connect `deadline_share` of the people in time, with `confidence`.",
            "count",
            absent="none will do",
        ),
    ),
)
_PLANS = (
    _SYSTEM,
    _STRATEGY,
    Field("area", "Area", "Its `id`.", "text"),
    _share("share", "Share of the crew", "At the start."),
    Field("priority", "Priority", "1 for the first to get spare crews.", "count"),
    Field("trunk_first", "Trunk lines first", "`yes` if the whole crew repairs those before it is shared out.", "text"),
)
TABLES = tables([7])


def field_of(table: str, name: str) -> Field:
    return next(field for field in TABLES[f"lifeline_{table}"][1] if field.name == name)
