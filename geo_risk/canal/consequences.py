"""The event tree from a grounding to its outcomes (section 3.1)."""

from collections.abc import Mapping, Sequence

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.canal.settings import Consequence


def outcome_chances(outcomes: Mapping[str, Consequence], classes: Sequence[str]) -> Floats:
    """Return each outcome's chance in a grounding of each class. One outcome does not exclude another."""

    def chances(outcome: Consequence) -> Floats:
        applies = np.array([each in outcome.classes or not outcome.classes for each in classes])
        return outcome.probability * applies * (chances(outcomes[outcome.after]) if outcome.after else 1.0)

    return np.reshape([chances(each) for each in outcomes.values()], (len(outcomes), len(classes)))


def mean_losses(outcomes: Mapping[str, Consequence], classes: Sequence[str]) -> Floats:
    return np.array([each.cost for each in outcomes.values()]) @ outcome_chances(outcomes, classes)
