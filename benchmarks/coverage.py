"""How often does each one-sided 95% default bound hold the truth, and how often the profile's? Data are simulated.

A bound holds the truth exactly when the test at the true value does not reject. So each sample needs one simulation for
each quantity, where finding both bounds would take several. `--through-bounds` asks for the bounds themselves, through
the public interface, and counts the verdicts that differ.
"""

import argparse
import sys
import time
from dataclasses import replace
from typing import Any

import numpy as np

import qemfit
from benchmarks.coverage_cells import CELLS, Cell
from qemfit import kernel
from qemfit._numeric import quiet
from qemfit._types import Flags, Floats
from qemfit.inference.bounds import Request
from qemfit.inference.calibration.form import Target
from qemfit.inference.calibration.inversion import simulated_cutoff
from qemfit.inference.calibration.refitting import Held, batch_of
from qemfit.inference.calibration.simulation import CompiledSimulator, Simulator
from qemfit.inference.quantity import parameter
from qemfit.models.fits.estimate import fitted_model
from qemfit.quantities.ask import Ask

TAIL, LEAST, MOST = 0.05, 0.935, 0.975
REQUEST = Request(1 - 2 * TAIL)
# The first of the simulated samples settle most verdicts: these many, if the share beyond the data's root is further
# from the tail than this many standard errors. The rest get the whole simulation.
STAGES, CLEAR = (60, 250, 1000), 2.7


def _where(cell: Cell) -> dict[str, float] | None:
    return {"stress": 0.0} if cell.is_accelerated else None


def _shape_name(fit: Any) -> str:
    return next(name for name in ("shape", "sdlog", "sigma") if name in fit.params)


@quiet
def by_tests(cell: Cell, fit: Any) -> Flags:
    """(default or profile, quantities, lower or upper): whether each bound holds, from the test at the truth."""
    fitted, truth = fitted_model(fit), cell.truth
    conditions = fitted.conditions(_where(cell))
    population, uncertainty = fitted.population(conditions, conditions.rows), fitted.uncertainty
    shape = parameter(fitted.design, fitted.design.names.index(_shape_name(fit)))
    asked = {
        "shape": shape,
        "B10": Ask.named("quantile", p=0.1).of_units(population),
        "mean": Ask.named("mean").of_units(population),
        "P95": Ask.named("quantile", p=0.95).of_units(population),
    }
    calibrator, exact, holds = uncertainty.calibrator(), uncertainty.exact(REQUEST), {}
    simulator = calibrator.simulator
    for name, quantity in asked.items():
        target, true = simulator.form.target(quantity, simulator.estimate), quantity.scale.to_free(truth[name])
        assert target is not None
        value = true if target.kind != "sigma" else np.log(simulator.form.point(_with_shape(fit, truth[name]))[-1])
        root, point = _tested(simulator, target, value)
        profile = [sign * root <= REQUEST.cutoff for sign in (target.direction, -target.direction)]
        ends = [exact.bound(quantity, sign, TAIL) for sign in (-1, 1)] if exact else [np.nan]
        if not np.isnan(ends).any():
            holds[name] = [[ends[0] <= true, true <= ends[1]], profile]
        else:
            holds[name] = [_accepts(simulator, target, root, point, calibrator.samples)[:: target.direction], profile]
    # That survival at the true B10 is 90% is the same hypothesis as that B10 has its true value.
    holds["survival"] = holds["B10"]
    return np.array([holds[name] for name in truth]).swapaxes(0, 1)


def _with_shape(fit: Any, shape: float) -> Any:
    return np.array(list((fit.params | {_shape_name(fit): shape}).values()))


def _tested(simulator: Simulator, target: Target, value: float) -> tuple[float, Floats | None]:
    """The data's signed root at that value of the target, and the best point that has it."""
    form, estimate = simulator.form, simulator.estimate
    if isinstance(simulator, CompiledSimulator):
        held = [simulator.counterpart(target, np.exp(value) if target.kind == "sigma" else value)]
        found, best = (kernel.maximize(simulator.problem, each) for each in (held, ()))
        point, fall = found.parameters[0], best.log_likelihood[0] - found.log_likelihood[0]
    else:
        surface = Held(batch_of(simulator.rows, form), form, [target], [value])
        result = surface.maximize(surface.restored(estimate[None]))
        point, fall = result.state[0], surface.value(estimate[None])[0] - result.value[0]
    root = np.copysign(np.sqrt(2 * max(fall, 0.0)), form.value(target, estimate) - value)
    return float(root), point if np.isfinite(root) else None


def _accepts(simulator: Simulator, target: Target, root: float, point: Any, samples: int) -> list[bool]:
    """Whether the root is not too high, and whether it is not too low. A sample that cannot be tested is a miss."""
    if point is None:
        return [False, False]
    for size in (*(stage for stage in STAGES if stage < samples), samples):
        repeats = simulator.repeat(point, [target], size, REQUEST.seed)
        kinds = repeats.roots[~np.isnan(repeats.roots)], repeats.roots[repeats.has_estimate]
        shares = [max(np.mean(sign * roots >= sign * root) for roots in kinds if len(roots)) for sign in (1, -1)]
        if abs(min(shares) - TAIL) > CLEAR * np.sqrt(TAIL * (1 - TAIL) / max(len(kinds[1]), 1)) and size < samples:
            return [share > TAIL for share in shares]
    return [not sign * root > simulated_cutoff(repeats, sign, TAIL) + 1e-6 for sign in (1, -1)]


def by_bounds(cell: Cell, fit: Any) -> Flags:
    """As `by_tests`, from the bounds that a user would get."""
    truth, where, holds = cell.truth, [_where(cell)] * cell.is_accelerated, []
    for method in ("auto", "profile"):
        options = {"level": REQUEST.level, "method": method}
        found = [
            fit.quantile(0.1, *where, **options),
            fit.sf(truth["B10"], *where, **options),
            fit.mean(*where, **options),
            fit.quantile(0.95, *where, **options),
        ]
        ends = [fit.confint(**options)[_shape_name(fit)], *((each.lower, each.upper) for each in found)]
        holds.append([[low <= true, true <= high] for (low, high), true in zip(ends, truth.values(), strict=True)])
    return np.array(holds)


def fits(cell: Cell, samples: int, seed: int) -> Any:
    """That many fits. A sample with no estimate gives no bounds, and is replaced."""
    rng = np.random.default_rng([seed, *cell.name.encode()])
    while samples:
        try:
            fit = cell.fit(rng)
        except qemfit.NoMaximumError:
            continue
        samples -= 1
        yield fit


def measure(cells: list[Cell], options: argparse.Namespace) -> list[bool]:
    """The cells take turns, so that each has as many samples if time runs out."""
    deadline = time.monotonic() + 60 * options.minutes
    tested: list[list[Flags]] = [[] for _ in cells]
    bounded: list[list[Flags]] = [[] for _ in cells]
    for turn in zip(*(fits(cell, options.samples, options.seed) for cell in cells), strict=True):
        for index, (cell, fit) in enumerate(zip(cells, turn, strict=True)):
            tested[index].append(by_tests(cell, fit))
            bounded[index] += [by_bounds(cell, fit)] if options.through_bounds else []
        if time.monotonic() > deadline:
            break
    return list(map(show, cells, tested, bounded))


def show(cell: Cell, tested: list[Flags], bounded: list[Flags]) -> bool:
    """Print the cell's row of the table, and say whether it meets the target."""
    ours, profile = 100 * np.mean(bounded or tested, axis=0)
    figures = [f"{a:.1f} / {b:.1f} ({c:.1f} / {d:.1f})" for a, b, c, d in np.hstack([ours, profile])]
    is_met = ours.min() >= 100 * LEAST and (cell.is_discrete or ours.max() <= 100 * MOST)
    remarks = " MISS" * (not is_met)
    if bounded:
        differs = (np.array(tested) != np.array(bounded))[:, 0]
        remarks += f" {differs.sum()} of {differs.size} verdicts differ"
    print(f"| {cell.name} | {len(tested):,} | {' | '.join(figures)} |{remarks}", flush=True)
    return bool(is_met)


def term_test_size(samples: int, seed: int) -> bool:
    """Print how often a 5% test rejects a term that has no effect, in an accelerated test of 12 units."""
    cell, p_values = replace(next(each for each in CELLS if each.is_accelerated), plan="term test"), []
    for fit in fits(cell, samples, seed):
        try:
            both = qemfit.regress(
                fit.data, formula="stress + lot", covariates={"stress": cell.stress, "lot": [0, 1] * 6}
            )
        except qemfit.NoMaximumError:
            continue
        p_values.append([both.lr_test(fit, method).p_value for method in ("auto", "chi-square")])
    ours, usual = np.mean(np.array(p_values) < TAIL, axis=0)
    print(f"Of {len(p_values):,} term tests, {ours:.1%} reject when calibrated and {usual:.1%} by chi-square.")
    return bool(0.03 <= ours <= 0.07)


def main() -> int:
    """The status is 1 if any figure misses its target."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=2718)
    parser.add_argument("--cells", type=int, nargs="*", default=range(len(CELLS)), help="by position, from 0")
    parser.add_argument("--minutes", type=float, default=np.inf, help="then stop, with the samples reached so far")
    parser.add_argument("--through-bounds", action="store_true")
    parser.add_argument("--term-test", action="store_true", help="measure the size of a term test instead")
    options = parser.parse_args()
    if options.term_test:
        return int(not term_test_size(options.samples, options.seed))
    print("Lower / upper bound, in percent, with the profile's in brackets.")
    print(f"| Study | Samples | {' | '.join(CELLS[0].truth)} |")
    met = measure([CELLS[index] for index in options.cells], options)
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
