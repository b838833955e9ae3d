"""One piping system with P near 1e-4, to a 5% standard error: geo-risk against OpenTURNS.

Needs `pip install openturns`. Run it as: python -m tests.benchmarks.levee_speed
"""

import statistics
import time

import numpy as np
import openturns as ot

from geo_risk.levee import Variable, WeibullLevels, failure_probability
from tests.levee.hard_cases import lognormal

COV, RUNS = 0.05, 21
RIVER = WeibullLevels(20, 4.1, 3)
SOIL = {
    "blanket": lognormal(4.0, 0.15),
    "blanket_weight": Variable(17, 0.7),
    "aquifer": lognormal(20, 0.1),
    "seepage_length": lognormal(85, 0.1),
    "permeability": lognormal(3e-4, 0.5),
    "d70": lognormal(2.6e-4, 0.12),
    "damping": lognormal(0.65, 0.1),
    "heave_gradient": lognormal(0.6, 0.15),
    "m_uplift": lognormal(1, 0.1),
    "m_piping": lognormal(1, 0.12),
}
LAND = 23.0
_HEAD, _RATIO = f"(level - {LAND})", "(aquifer / seepage_length)"
_SELLMEIJER = (
    f"seepage_length * {0.25 * 16.19 / 9.81 * np.tan(np.radians(37))} * 2.08e-4"
    " / (1.33e-6 * permeability * seepage_length / 9.81)^(1/3) * (d70 / 2.08e-4)^0.4"
    f" * 0.91 * {_RATIO}^(0.28 / ({_RATIO}^2.8 - 1) + 0.04)"
)
MARGINS = (
    f"m_uplift * (blanket_weight - 9.81) / 9.81 - damping * {_HEAD} / blanket",
    f"heave_gradient - damping * {_HEAD} / blanket",
    f"m_piping * {_SELLMEIJER} - {_HEAD} + 0.3 * blanket",
)


def ours(seed):
    found = failure_probability(SOIL | {"land_level": LAND}, RIVER, target_cov=COV, seed=seed)
    return found.values["piping"], found.errors["piping"] / found.values["piping"]


def piping_event():
    marginals = [
        ot.Normal(each.mean, each.sd)
        if each.distribution == "normal"
        else ot.LogNormalMuSigma(each.mean, each.sd).getDistribution()
        for each in SOIL.values()
    ]
    inputs = ot.JointDistribution([*marginals, ot.WeibullMin(RIVER.scale, RIVER.shape, RIVER.location)])
    vector = ot.RandomVector(inputs)
    margins = [ot.CompositeRandomVector(ot.SymbolicFunction([*SOIL, "level"], [each]), vector) for each in MARGINS]
    return inputs, ot.IntersectionEvent([ot.ThresholdEvent(each, ot.Less(), 0.0) for each in margins])


def sampled(event, experiment):
    algorithm = ot.ProbabilitySimulationAlgorithm(event, experiment)
    algorithm.setBlockSize(200)
    algorithm.setMaximumOuterSampling(10**6)
    algorithm.setMaximumCoefficientOfVariation(COV)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate(), algorithm.getResult().getCoefficientOfVariation()


def form_and_importance_sampling(solver):
    def run(seed):
        ot.RandomGenerator.SetSeed(seed)
        inputs, event = piping_event()
        search = solver()
        search.setStartingPoint(inputs.getMean())
        form = ot.SystemFORM(search, event)
        form.run()
        # A parallel system fails beyond the furthest of its design points, so the samples are centred there.
        furthest = max(form.getResult().getFORMResultCollection(), key=lambda each: each.getHasoferReliabilityIndex())
        centre = ot.Normal(furthest.getStandardSpaceDesignPoint(), ot.CovarianceMatrix(inputs.getDimension()))
        return sampled(ot.StandardEvent(event.asComposedEvent()), ot.ImportanceSamplingExperiment(centre))

    return run


def crude(seed):
    ot.RandomGenerator.SetSeed(seed)
    return sampled(piping_event()[1], ot.MonteCarloExperiment())


def report(name, method, seeds):
    method(seeds[0])
    rows = []
    for seed in seeds:
        start = time.perf_counter()
        rows.append((*method(seed), time.perf_counter() - start))
    chance, cov, seconds = (statistics.median(each) for each in zip(*rows, strict=True))
    print(f"{name}: P = {chance:.3g}, CoV {cov:.1%}, {1000 * seconds:.1f} ms")


if __name__ == "__main__":
    ot.Log.Show(ot.Log.NONE)
    report("geo-risk, each further section of a study", ours, [0] * RUNS)
    report("geo-risk, the first section, which scrambles the points", ours, range(1, RUNS + 1))
    for solver in (ot.AbdoRackwitz, ot.SQP, ot.Cobyla):
        report(
            f"OpenTURNS {ot.__version__}, system FORM ({solver.__name__}) and importance sampling",
            form_and_importance_sampling(solver),
            range(RUNS),
        )
    report("OpenTURNS, crude Monte Carlo", crude, [0])
