"""How often the fast estimator's 95% intervals hold a known answer.

Run it as: python -m tests.benchmarks.levee_coverage
"""

from itertools import product

import numpy as np

from geo_risk.levee import failure_probability
from tests.levee.hard_cases import REGIMES, ClosedForm

SEEDS = 200
SIZES = (1e-2, 1e-4, 1e-7)

if __name__ == "__main__":
    cases = {key: ClosedForm(*key).arguments for key in product(REGIMES, SIZES, (None, "none", "seepage"))}
    found = {key: [] for key in cases}
    for seed, (key, arguments) in product(range(SEEDS), cases.items()):
        each = failure_probability(*arguments, as_published=True, seed=seed)
        found[key].append((each.values["piping"] / key[1] - 1, each.errors["piping"] / key[1]))
    for key, rows in found.items():
        miss, error = np.array(rows).T
        bias = f"{miss.mean():+.2%} ± {miss.std() / SEEDS**0.5:.2%}"
        print(*key, f"covered {np.mean(np.abs(miss) < 1.96 * error):.1%}, bias {bias}, CoV {np.median(error):.1%}")
    miss, error = np.concatenate(list(found.values())).T
    print(f"All: covered {np.mean(np.abs(miss) < 1.96 * error):.1%}")
