"""A two-Weibull mixture on simulated interval rows, beside surpyval's, with both log-likelihoods."""

import argparse

import numpy as np

from benchmarks.peers import Contender, best_time, surpyval_coding
from benchmarks.race import SAME_ANSWER
from benchmarks.tables import duration, print_header, print_row, setting, verdict
from benchmarks.workloads import _inspect


def inspections(rows, *, seed=1):
    """35% of the units fail early and the rest wear out. No failure is seen exactly."""
    generator = np.random.default_rng(seed)
    early, late = 30 * generator.weibull(1.5, rows), 110 * generator.weibull(5, rows)
    return _inspect(np.where(generator.random(rows) < 0.35, early, late), generator, 0.0)


def loglik(lower, upper, components):
    """From a (weight, shape, scale) for each component, by neither contender's code."""
    ends = np.array([lower, upper])
    survival = sum(weight * np.exp(-((ends / scale) ** shape)) for weight, shape, scale in components)
    return float(np.log(survival[0] - survival[1]).sum())


def _qemfit(lower, upper):
    import qemfit

    fit = qemfit.fit(qemfit.Intervals(lower, upper), qemfit.Mixture("weibull", "weibull"))
    return [(weight, fit.params[f"shape{at}"], fit.params[f"scale{at}"]) for at, weight in enumerate(fit.weights, 1)]


def _surpyval(em):
    def fit(lower, upper):
        import surpyval

        ends, flags = surpyval_coding(lower, upper)
        model = surpyval.MixtureModel.fit(x=ends, c=flags, dist=surpyval.Weibull, m=2, em=em)
        return [(weight, shape, scale) for weight, (scale, shape) in zip(model.w, model.params, strict=True)]

    return fit


CONTENDERS = (
    Contender("qemfit", ("weibull",), _qemfit),
    Contender("surpyval", ("weibull",), _surpyval("plain")),
    Contender("surpyval-squarem", ("weibull",), _surpyval("squarem")),
)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mixture", description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000, help="the target is set for 10000, the default")
    rows = parser.parse_args().rows
    data, results = inspections(rows), []
    print(setting(CONTENDERS))
    print_header(f"Two Weibulls, {rows:,} interval rows", "Best time", "Time / qemfit's", "Log-likelihood")
    for contender in CONTENDERS:
        if contender.version() is None:
            continue
        # The first call pays for imports.
        best_time(lambda contender=contender: contender.fit(*inspections(200)), budget=0)
        seconds, components = best_time(lambda contender=contender: contender.fit(*data))
        results.append((seconds, loglik(*data, components)))
        print_row(contender.name, duration(seconds), f"{seconds / results[0][0]:.1f}", f"{results[-1][1]:.6f}")
    (our_time, our_loglik), *peers = results
    if peers:
        met = all(our_time < seconds and our_loglik >= found - SAME_ANSWER for seconds, found in peers)
        print(f"\nTarget: faster than surpyval, with no lower likelihood: {verdict(met)}")


if __name__ == "__main__":
    main()
