"""python -m benchmarks.asks [--samples N]: how often the default 95% bounds on an asked quantity hold its true value.

The lives are simulated from a Weibull of shape 2 and scale 100, and the test stops at the last failure counted.
"""

import argparse

import numpy as np
from scipy import integrate, stats

import qemfit

LIFE = stats.weibull_min(2, scale=100)
TRUTH = {
    "remaining-life(age=50)": integrate.quad(LIFE.sf, 50, np.inf)[0] / LIFE.sf(50),
    "remaining-life(age=50, p=0.1)": LIFE.isf(0.9 * LIFE.sf(50)) - 50,
    "restricted-mean(to=80)": integrate.quad(LIFE.sf, 0, 80)[0],
    "within(low=40, high=90)": LIFE.cdf(90) - LIFE.cdf(40),
}
CELLS = ((10, 10), (20, 10), (60, 30))
"""The units, and the failures."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    samples = parser.parse_args().samples
    for units, failures in CELLS:
        rng, misses = np.random.default_rng(units), {ask: np.zeros(2) for ask in TRUTH}
        for _ in range(samples):
            lives = np.sort(LIFE.rvs(units, random_state=rng))
            data = qemfit.Intervals.from_failures(np.minimum(lives, lives[failures - 1]), np.arange(units) < failures)
            fit = qemfit.fit(data)
            for ask, truth in TRUTH.items():
                found = fit.estimate(ask)
                misses[ask] += found.lower > truth, found.upper < truth
        for ask, (low, high) in misses.items():
            sides = f"{low / samples:.1%} below the lower bound, {high / samples:.1%} above the upper"
            print(f"{failures} of {units} fail: {ask} holds in {1 - (low + high) / samples:.1%} ({sides})", flush=True)


if __name__ == "__main__":
    main()
