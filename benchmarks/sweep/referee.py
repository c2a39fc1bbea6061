"""A likelihood and an optimiser that share no code with qemfit: textbook formulas and Nelder-Mead."""

import numpy as np
from scipy import optimize, special

from benchmarks.sweep.problems import REAL_LINE, Problem
from qemfit._types import Floats

POSITIVE = ("shape", "scale", "sdlog", "sigma")
NO_VALUE = -1e300
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
# Each law's log-density, log-CDF and log-survival.
_SMALLEST = (
    lambda z: z - np.exp(z),
    lambda z: np.where(z < -40, z, np.log(-np.expm1(-np.exp(z)))),
    lambda z: -np.exp(z),
)
_NORMAL = (lambda z: -z * z / 2 - np.log(2 * np.pi) / 2, special.log_ndtr, lambda z: special.log_ndtr(-z))
_LOGISTIC = (lambda z: special.log_expit(z) + special.log_expit(-z), special.log_expit, lambda z: special.log_expit(-z))


def _laplace_logcdf(z: Floats) -> Floats:
    return np.where(z < 0, z - np.log(2), np.log1p(-np.exp(-np.abs(z)) / 2))


def _mirrored(law: tuple) -> tuple:
    return lambda z: law[0](-z), lambda z: law[2](-z), lambda z: law[1](-z)


def _log(probability: Floats) -> Floats:
    """NaN for a probability near underflow: its neighbour may already be 0, and their difference too large."""
    return np.where((probability > 0) & (probability < 1e-290), np.nan, np.log(probability))


def _log_of_gamma(shape: float) -> tuple:
    def logcdf(z: Floats) -> Floats:
        return np.where(z < -600, shape * z - special.gammaln(shape + 1), _log(special.gammainc(shape, np.exp(z))))

    def logsf(z: Floats) -> Floats:
        return np.where(z < -600, np.log(-np.expm1(logcdf(z))), _log(special.gammaincc(shape, np.exp(z))))

    return lambda z: shape * z - np.exp(z) - special.gammaln(shape), logcdf, logsf


def _law(dist: str, p: dict[str, float]) -> tuple[tuple, float, float]:
    """The standard law of the value, or of its log, with the location and scale."""
    if dist in REAL_LINE:
        laplace = (lambda z: -np.abs(z) - np.log(2), _laplace_logcdf, lambda z: _laplace_logcdf(-z))
        laws = {"normal": _NORMAL, "logistic": _LOGISTIC, "laplace": laplace, "gumbel_min": _SMALLEST}
        return laws.get(dist) or _mirrored(_SMALLEST), p["loc"], p["scale"]
    if dist == "lognormal":
        return _NORMAL, p["meanlog"], p["sdlog"]
    if dist == "gengamma":
        q, law = p["q"], _log_of_gamma(p["q"] ** -2)
        return law if q > 0 else _mirrored(law), p["mu"] + p["sigma"] * np.log(q * q) / q, p["sigma"] / abs(q)
    if dist == "gamma":
        return _log_of_gamma(p["shape"]), np.log(p["scale"]), 1.0
    if dist == "rayleigh":
        return _SMALLEST, np.log(p["scale"] * 2**0.5), 0.5
    return _LOGISTIC if dist == "loglogistic" else _SMALLEST, np.log(p["scale"]), 1 / p.get("shape", 1.0)


class Referee:
    """Searches over the free parameters, in logs or in units of the true scale."""

    def __init__(self, problem: Problem) -> None:
        self.problem, data = problem, problem.data
        self.names = [name for name in problem.truth if name not in problem.fixed]
        below = np.full(len(data), -np.inf) if data.truncated_below is None else data.truncated_below
        above = np.full(len(data), np.inf) if data.truncated_above is None else data.truncated_above
        rows = [np.maximum(data.lower, below), np.minimum(data.upper, above), data.counts]
        rows = np.hstack([rows, [below, above, -data.counts]]) if data.truncated else np.array(rows)
        ends, which = np.unique(rows[:2], axis=1, return_inverse=True)
        (self.lower, self.upper), self.weight = ends, np.bincount(which, rows[2])
        self.first_failure = rows[1, : len(data)].min()
        self.unit = problem.truth.get("scale") or np.exp(problem.truth.get("meanlog", 0.0))

    def params(self, point: Floats) -> dict[str, float]:
        """The parameters at a point of the search."""
        params = dict(self.problem.truth)
        for name, value in zip(self.names, point, strict=True):
            if name in POSITIVE:
                params[name] *= np.exp(value)
            elif name == "threshold":
                params[name] = self.first_failure - self.unit * np.exp(value)
            else:
                params[name] += value * (self.unit if name == "loc" else 1.0)
        return params

    def point(self, params: dict[str, float]) -> Floats:
        """The inverse of `params`."""
        truth, point = self.problem.truth, []
        for name in self.names:
            if name in POSITIVE:
                point.append(np.log(params[name]) - np.log(truth[name]))
            elif name == "threshold":
                point.append(np.log((self.first_failure - params[name]) / self.unit))
            else:
                point.append((params[name] - truth[name]) / (self.unit if name == "loc" else 1.0))
        return np.array(point)

    def loglik(self, params: dict[str, float]) -> tuple[float, float]:
        """The log-likelihood and a bound on its rounding error."""
        dist = self.problem.dist.removesuffix("3")
        (logpdf, logcdf, logsf), loc, scale = _law(dist, params)
        lower, upper, exact = self.lower, self.upper, self.lower == self.upper
        width, jacobian = upper - lower, -np.log(scale)
        if dist not in REAL_LINE:
            lower, upper = (np.maximum(end - params.get("threshold", 0.0), 0) for end in (lower, upper))
            width, lower, upper = np.log1p(width / lower), np.log(lower), np.log(upper)
            jacobian = jacobian - lower
        low, high, width = (lower - loc) / scale, (upper - loc) / scale, width / scale
        beyond = logsf(low)
        larger, smaller = np.where(beyond < -0.7, [beyond, logsf(high)], [logcdf(high), logcdf(low)])
        terms = np.where(exact, logpdf(low) + jacobian, larger + np.log(-np.expm1(smaller - larger)))
        narrow = ~exact & (larger - smaller < 1e-4) & (width < 1e-2)
        if narrow.any():
            nodes = low[narrow] + width[narrow] * (1 + _NODES[:, None]) / 2
            density = logpdf(nodes)
            terms[narrow] = density[0] + np.log(_WEIGHTS @ np.exp(density - density[0]) * width[narrow] / 2)
        shape = params.get("q", np.inf) ** -2 + (params["shape"] if dist == "gamma" else 0)
        cancelled = np.where(exact | narrow, 0, (1 + np.abs(larger)) / np.minimum(larger - smaller, 1))
        size = np.abs(terms) + cancelled + shape * np.log(shape + 1) + np.abs(loc / scale)
        if dist == "laplace":
            size += np.where(narrow & (low < 0) & (high > 0), 1e13 * width, 0)  # quadrature across the kink
        return float(self.weight @ terms), float(2e-15 * np.abs(self.weight) @ np.nan_to_num(size))

    def assured(self, point: Floats) -> float:
        """A value that the log-likelihood surely reaches, so that the search cannot feed on rounding error."""
        value, error = self.loglik(self.params(point))
        return value - error if np.isfinite(value - error) else NO_VALUE

    def search(
        self, start: Floats, size: float = 0.5, held: int | None = None, rounds: int = 2
    ) -> tuple[float, Floats]:
        """The highest value found from a start, with one coordinate held if asked, and where."""
        moving, best = np.arange(len(start)) != held, start.copy()

        def loss(free: Floats) -> float:
            point = start.copy()
            point[moving] = free
            return -self.assured(point)

        for _ in range(rounds * moving.any()):
            corners = best[moving] + size * np.eye(moving.sum() + 1, moving.sum(), -1)
            options = {"initial_simplex": corners, "xatol": 1e-5, "fatol": 1e-9, "maxfev": 150 * moving.sum() ** 2}
            best[moving] = optimize.minimize(loss, corners[0], method="Nelder-Mead", options=options).x
        return self.assured(best), best

    def is_peak(self, point: Floats, value: float, steps: tuple[float, ...]) -> bool:
        """Whether every parameter's profile is lower at these distances, both ways, and is not higher further out."""
        for held in range(len(point)):
            for sign in (-1, 1):
                moved = point.copy()
                for step in steps:
                    moved[held] = point[held] + sign * step
                    possible = sum(self.loglik(self.params(moved)))
                    found, moved = self.search(moved, held=held)
                    possible = np.fmax(possible, found + 2 * self.loglik(self.params(moved))[1])
                    # Where the referee cannot compute, it cannot say that the likelihood falls.
                    if found == NO_VALUE or possible > value - 1e-6:
                        return False
                for step in (2 * steps[-1], 4 * steps[-1], 8 * steps[-1]):
                    moved[held] = point[held] + sign * step
                    found, moved = self.search(moved, held=held)
                    if found > value + 1e-6:
                        return False
        return True
