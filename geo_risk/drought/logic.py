"""The tree that a study describes, from its gates or an Open-PSA file, checked but not yet compiled."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from geo_risk.drought.faulttree.expressions import parse_expression
from geo_risk.drought.faulttree.formula import Formula, check_names, choose_top, names_in, names_under
from geo_risk.drought.faulttree.open_psa import OpenPsaModel, read_open_psa
from geo_risk.drought.model import UPSTREAM_EVENTS
from geo_risk.drought.settings import DroughtSettings, Event
from geo_risk.errors import InputError, Problems, listing, located, suggestion
from geo_risk.sources.reader import Reader

_UPSTREAM_LABELS = ("in any area upstream", "in all areas upstream")


@dataclass(frozen=True)
class Logic:
    """`events` ends with the reserved upstream events, if the tree uses them."""

    gates: Mapping[str, Formula]
    top: str
    events: Mapping[str, Event]
    labels: Mapping[str, str] = field(default_factory=dict)
    uses_upstream: bool = False

    def label(self, name: str) -> str:
        return self.labels.get(name, name)

    @property
    def own_events(self) -> dict[str, Event]:
        return {name: event for name, event in self.events.items() if name not in UPSTREAM_EVENTS}

    @property
    def groups(self) -> dict[str, list[int]]:
        """The positions of each group's events."""
        members: dict[str, list[int]] = {}
        for position, event in enumerate(self.events.values()):
            if event.group is not None:
                members.setdefault(event.group, []).append(position)
        return members


def read_logic(settings: DroughtSettings, reader: Reader) -> Logic:
    place = f"{reader.study}, drought"
    if settings.tree and settings.gates:
        raise InputError(f"{place}: it has both `tree` and `gates`. Keep one of them.")
    model = _read_file(settings.tree, reader) if settings.tree else _read_gates(settings, place)
    events = _events(model, settings.events)
    named = {name for formula in model.gates.values() for name in names_in(formula)}
    upstream = [name for name in UPSTREAM_EVENTS if name in named]
    problems = Problems()
    for problem in _event_problems(settings, events, model.gates, upstream):
        problems.add(f"{place}.{problem}")
    with problems.collect(), located(settings.tree or f"{place}.gates"):
        check_names({**model.gates, **model.house_events}, [*events, *upstream])
        top = choose_top(settings.top, model.gates, events)
    problems.raise_any()
    gates = {**model.gates, **model.house_events}
    needed = set(names_under(top, gates))
    if not events:
        raise InputError(f"{place}: the tree has no event of its own. Add one under [drought.events].")
    if upstream and needed.isdisjoint(upstream):
        spare = [name for name in gates if not set(upstream).isdisjoint(names_under(name, gates))]
        reader.warn(f"{place}.gates: the top event does not look upstream, so these are left out: {listing(spare)}.")
        gates, upstream = {name: formula for name, formula in gates.items() if name not in spare}, []
    if idle := [name for name in events if name not in needed]:
        reader.warn(f"{place}.events: the top event does not depend on {listing(idle)}.")
    labels = {**model.labels, **{name: event.label for name, event in events.items() if event.label}}
    events.update((name, Event()) for name in upstream)
    for name, where in zip(UPSTREAM_EVENTS, _UPSTREAM_LABELS, strict=True):
        labels[name] = f"{labels.get(top, top)} {where}"
    return Logic(gates, top, events, labels, bool(upstream))


def _read_file(path: str, reader: Reader) -> OpenPsaModel:
    root = reader.xml(path, "drought.tree")
    with located(path):
        return read_open_psa(root)


def _read_gates(settings: DroughtSettings, place: str) -> OpenPsaModel:
    model, problems = OpenPsaModel(), Problems()
    for name, gate in settings.gates.items():
        with problems.collect(), located(f"{place}.gates.{name}"):
            model.gates[name] = parse_expression(gate.expression)
        if gate.label:
            model.labels[name] = gate.label
    problems.raise_any()
    return model


def _events(model: OpenPsaModel, stated: Mapping[str, Event]) -> dict[str, Event]:
    """Return the file's events with what the study adds to them, then the study's own."""
    events = {}
    for name, probability in model.probabilities.items():
        event = stated.get(name, Event())
        if name not in UPSTREAM_EVENTS or probability is not None:
            events[name] = event if event.origins else event.model_copy(update={"probability": probability})
    return {**events, **{name: event for name, event in stated.items() if name not in events}}


def _event_problems(
    settings: DroughtSettings, events: Mapping[str, Event], gates: Mapping[str, Formula], upstream: list[str]
) -> list[str]:
    problems = [
        f"events.{name}: this name is reserved, and the drainage decides when it occurs. Remove or rename it."
        for name in (*UPSTREAM_EVENTS, "upstream")
        if (name in events or name in gates) and (settings.per_area or name != "upstream")
    ]
    if upstream and not settings.per_area:
        problems.append(f"gates: {upstream[0]} needs a tree in every area. Add per_area = true.")
    for name, event in events.items():
        if not event.origins:
            problems.append(
                f"events.{name}: it has no probability. Give `probability`, `column`, `raster` or `rainfall`."
            )
        elif event.probability is None and event.area is None and not settings.per_area:
            problems.append(
                f"events.{name}: its {event.origins[0]} varies by area. Name its `area`, or set per_area = true."
            )
        if event.rainfall and not settings.rainfall:
            problems.append(f"events.{name}: there is no rainfall record. Add [drought.rainfall] with its `path`.")
        if event.column in {"id", "name", "downstream", "gate"}:
            problems.append(f'events.{name}.column: "{event.column}" does not hold probabilities. Name one that does.')
    used = {event.group for event in events.values() if event.group}
    problems += [
        f'groups.{name}: no event has group = "{name}". {suggestion(name, sorted(used))}'
        for name in settings.groups
        if name not in used
    ]
    if settings.focus and not settings.per_area:
        problems.append("focus: one system tree has no area to focus on. Remove it, or set per_area = true.")
    return problems
