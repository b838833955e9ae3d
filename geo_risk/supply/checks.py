"""Checks the matrix method's levels of storage against a short simulation, and simulates where they will not do."""

from dataclasses import dataclass, replace

from geo_risk.supply.indices import INDICES, Answers, Question
from geo_risk.supply.method import Method
from geo_risk.supply.river import Place, River

# The error that is allowed in each index: so much, plus a share of its value.
_ALLOWED = {"reliability": (0.015, 0.0), "resiliency": (0.0, 0.25), "vulnerability": (0.002, 0.25)}
# Where failures are rarer than this, the short simulation says little of their length.
_RARE = 0.99
COARSE_REMEDY = 'Raise `storage_levels`, choose a longer `step`, or set method = "simulation".'


@dataclass(frozen=True)
class Miss:
    index: str
    place: Place
    rounded: float
    unrounded: float


@dataclass(frozen=True)
class Checked:
    """`method` gave the `answers`. `level_errors` are the largest in two indices, each with its standard error."""

    method: Method
    answers: Answers
    level_errors: dict[str, tuple[float, float]]
    miss: Miss | None = None


def solve_checked(method: Method, river: River, question: Question) -> Checked:
    """Levels that the study sets itself are kept, however coarse."""
    answers = method.solve(river, question)
    if not (check := method.unrounded(river)):
        return Checked(method, answers, {})
    simulated = check.solve(river, Question(question.exponent))
    miss = _worst_miss(answers, simulated)
    if miss and not method.sizer.is_set:
        method = replace(method, name="simulation")
        return Checked(method, method.solve(river, question), {}, miss)
    errors = {}
    for column, index in enumerate(INDICES[:2]):
        if places := _comparable(answers, simulated, index):
            gaps = {each: abs(answers.long_run[each][column] - simulated.long_run[each][column]) for each in places}
            worst = max(gaps, key=gaps.__getitem__)
            errors[index] = (float(gaps[worst]), float(simulated.errors[worst][column]))
    return Checked(method, answers, errors, miss)


def _comparable(answers: Answers, simulated: Answers, index: str) -> list[Place]:
    most = _RARE if index == "resiliency" else 1.0
    return [place for place, own in answers.long_run.items() if own[0] <= most and simulated.long_run[place][0] <= most]


def _worst_miss(answers: Answers, simulated: Answers) -> Miss | None:
    misses = []
    for column, (index, (least, share)) in enumerate(_ALLOWED.items()):
        for place in _comparable(answers, simulated, index):
            rounded, unrounded = answers.long_run[place][column], simulated.long_run[place][column]
            allowed = least + share * unrounded + 3 * simulated.errors[place][column] + 1e-9
            misses.append((abs(rounded - unrounded) / allowed, Miss(index, place, rounded, unrounded)))
    return max((each for each in misses if each[0] > 1), key=lambda each: each[0], default=(0, None))[1]
