"""One adapter per contender, from plain arrays to an estimate, and a log-likelihood that owes nothing to any of them.

An adapter takes (lower, upper, family) and returns qemfit's parameters in order: (shape, scale), or (meanlog, sdlog).
A regression adapter takes (lower, upper, covariates) and returns the Weibull shape, then the intercept and the slopes
of the log scale. Putting the arrays into a peer's own coding is part of its time, as validation is part of qemfit's.
"""

import importlib.metadata
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class Contender:
    name: str
    families: tuple[str, ...]
    fit: Callable
    regress: Callable | None = None
    fit_each: Callable | None = None
    """Weibull fits to each row of two matrices, for a peer whose loop must run outside Python."""

    def version(self):
        """None if it is not installed."""
        if self.name == "R survreg":
            return _r_version()
        try:
            return importlib.metadata.version(self.name.partition("-")[0])
        except importlib.metadata.PackageNotFoundError:
            return None


@dataclass(frozen=True)
class SelfTimed:
    """An estimate from another process, with the best time measured inside it."""

    seconds: float
    estimate: np.ndarray


def best_time(work, *, budget=1.0, least=3):
    """The shortest time of `work()` and its result: at least `least` runs unless they are slow, more within budget."""
    times = []
    with warnings.catch_warnings(action="ignore"):
        while not times or sum(times) < budget or (len(times) < least and sum(times) < 4 * budget):
            began = time.perf_counter()
            result = work()
            times.append(time.perf_counter() - began)
            if isinstance(result, SelfTimed):
                return result.seconds, result.estimate
    return min(times), result


def loglik(lower, upper, family, estimate):
    """The full log-likelihood, by SciPy's distributions. The parameters may be one per row."""
    from scipy import stats

    first, second = estimate
    law, shape, scale = {
        "weibull": lambda: (stats.weibull_min, first, second),
        "gamma": lambda: (stats.gamma, first, second),
        "lognormal": lambda: (stats.lognorm, second, np.exp(first)),
    }[family]()
    exact, shape, scale = np.broadcast_arrays(lower == upper, shape, scale)
    densities = law.logpdf(lower[exact], shape[exact], scale=scale[exact])
    start, stop, shape = lower[~exact] / scale[~exact], upper[~exact] / scale[~exact], shape[~exact]
    below = law.cdf(start, shape)
    probabilities = np.where(below < 0.5, law.cdf(stop, shape) - below, law.sf(start, shape) - law.sf(stop, shape))
    return float(densities.sum() + np.log(probabilities).sum())


def regression_loglik(lower, upper, covariates, estimate):
    shape, intercept, *slopes = estimate
    return loglik(lower, upper, "weibull", (shape, np.exp(intercept + covariates @ slopes)))


def survreg_coding(lower, upper):
    """R's time, time2 and status: 0 right-censored, 1 exact, 2 left-censored, 3 an interval."""
    left, right = lower == 0, upper == np.inf
    status = np.where(right, 0, np.where(left, 2, np.where(lower == upper, 1, 3)))
    return np.where(left, upper, lower), np.where(right, lower, upper), status


def surpyval_coding(lower, upper):
    """Both ends, and the flag: 1 right-censored, 0 exact, -1 left-censored, 2 an interval."""
    first, second, status = survreg_coding(lower, upper)
    return np.column_stack([first, second]), np.array([1, 0, -1, 2])[status]


def _from_location_scale(family, location, sigma):
    return (1 / sigma, np.exp(location)) if family == "weibull" else (location, sigma)


def _qemfit(lower, upper, family):
    import qemfit

    params = qemfit.fit(qemfit.Intervals(lower, upper), family).params
    return (params["meanlog"], params["sdlog"]) if family == "lognormal" else (params["shape"], params["scale"])


def _qemfit_regress(lower, upper, covariates):
    import qemfit

    columns = {f"x{index}": column for index, column in enumerate(covariates.T)}
    fit = qemfit.regress(qemfit.Intervals(lower, upper), "weibull", formula=" + ".join(columns), covariates=columns)
    return 1 / fit.sigma, *fit.coef.values()


def _survival_coefficients(lower, upper, family, design):
    from survival import regression

    first, second, status = survreg_coding(lower, upper)
    # The bare fit skips the formula and keeps no copy of the data, but leaves taking logs to its caller.
    data = regression.SurvregData(np.log(first), status, design, time2=np.log(second))
    law = regression.SurvregDistribution("extreme" if family == "weibull" else "gaussian")
    return regression.survreg_fit_raw(data, law).coefficients


def _survival(lower, upper, family):
    location, log_sigma = _survival_coefficients(lower, upper, family, np.ones((len(lower), 1)))
    return _from_location_scale(family, location, np.exp(log_sigma))


def _survival_regress(lower, upper, covariates):
    design = np.column_stack([np.ones(len(lower)), covariates])
    *coefficients, log_sigma = _survival_coefficients(lower, upper, "weibull", design)
    return np.exp(-log_sigma), *coefficients


def _survival_survreg(lower, upper, family, covariates=()):
    from survival.r import survreg

    terms = {f"x{index}": column for index, column in enumerate(covariates)}
    table = dict(zip(("first", "second", "status"), survreg_coding(lower, upper), strict=True)) | terms
    formula = f'Surv(first, second, status, type="interval") ~ {" + ".join(terms) or 1}'
    fit = survreg(formula, table, dist=family, y=False)
    return np.ravel(fit.scale)[0], fit.coefficients


def _survival_formula(lower, upper, family):
    sigma, coefficients = _survival_survreg(lower, upper, family)
    return _from_location_scale(family, coefficients[0], sigma)


def _survival_formula_regress(lower, upper, covariates):
    sigma, coefficients = _survival_survreg(lower, upper, "weibull", covariates.T)
    return 1 / sigma, *coefficients


def _surpyval(lower, upper, family):
    import surpyval

    law = {"weibull": surpyval.Weibull, "lognormal": surpyval.LogNormal, "gamma": surpyval.Gamma}[family]
    first, second = law.fit(*surpyval_coding(lower, upper)).params
    if family == "gamma":
        return first, 1 / second
    return (second, first) if family == "weibull" else (first, second)


def _surpyval_regress(lower, upper, covariates):
    import surpyval

    ends, flags = surpyval_coding(lower, upper)
    scale, shape, *accelerations = surpyval.WeibullAFT.fit(ends, covariates, flags).params
    return shape, np.log(scale), *np.negative(accelerations)


def _lifelines(lower, upper, family):
    import lifelines

    # A timeline of one point spares it from tabulating its curves at every distinct time.
    fitter = lifelines.WeibullFitter() if family == "weibull" else lifelines.LogNormalFitter()
    fitter.fit_interval_censoring(lower, upper, timeline=[1.0])
    return (fitter.rho_, fitter.lambda_) if family == "weibull" else (fitter.mu_, fitter.sigma_)


def _lifelines_regress(lower, upper, covariates):
    import lifelines
    import pandas

    names = [f"x{index}" for index in range(covariates.shape[1])]
    table = pandas.DataFrame(covariates, columns=names).assign(lower=lower, upper=upper)
    params = lifelines.WeibullAFTFitter().fit_interval_censoring(table, "lower", "upper", timeline=[1.0]).params_
    return np.exp(params["rho_"]["Intercept"]), *params["lambda_"][["Intercept", *names]]


def _scipy(lower, upper, family):
    from scipy import stats

    law = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "gamma": stats.gamma}[family]
    data = stats.CensoredData.interval_censored(np.where(lower == 0, -np.inf, lower), upper)
    shape, _, scale = law.fit(data, floc=0)
    return (np.log(scale), shape) if family == "lognormal" else (shape, scale)


_R_PROGRAM = """
suppressMessages(library(survival))
given <- commandArgs(TRUE)
columns <- matrix(readBin(given[1], "double", file.size(given[1]) / 8), ncol = as.integer(given[2]))
groups <- lapply(split(seq_len(nrow(columns)), columns[, 4]), function(rows) {
  list(first = columns[rows, 1], second = columns[rows, 2], status = columns[rows, 3], x = columns[rows, -(1:4)])
})
model <- Surv(first, second, status, type = "interval") ~ 1
if (ncol(columns) > 4) model <- update(model, ~ x)
times <- c()
while (sum(times) < 0.2 || (length(times) < 3 && sum(times) < 3)) {
  began <- Sys.time()
  estimates <- sapply(groups, function(group) {
    fit <- survreg(model, group, dist = given[3], y = FALSE)
    c(fit$scale, coef(fit))
  })
  times <- c(times, as.numeric(Sys.time() - began, units = "secs"))
}
cat(sprintf("%.17g", c(min(times), estimates)))
"""


def _rscript(program, *arguments):
    return subprocess.run(["Rscript", "-e", program, *arguments], capture_output=True, text=True, check=True).stdout


@cache
def _r_version():
    try:
        return _rscript('cat(format(packageVersion("survival")))') if shutil.which("Rscript") else None
    except subprocess.CalledProcessError:
        return None


def _run_r(lower, upper, family, covariates=()):
    """The seconds, then sigma and the coefficients of each group. Each row of a 2-D `lower` is a group."""
    groups = np.indices(np.atleast_2d(lower).shape)[0].ravel()
    columns = np.array([*survreg_coding(lower.ravel(), upper.ravel()), groups, *covariates], dtype=np.float64)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "columns"
        columns.tofile(path)
        return [float(word) for word in _rscript(_R_PROGRAM, str(path), str(len(columns)), family).split()]


def _r(lower, upper, family):
    seconds, sigma, location = _run_r(lower, upper, family)
    return SelfTimed(seconds, np.array(_from_location_scale(family, location, sigma)))


def _r_each(lower, upper):
    seconds, *estimates = _run_r(lower, upper, "weibull")
    sigmas, locations = np.reshape(estimates, (-1, 2)).T
    return SelfTimed(seconds, np.column_stack(_from_location_scale("weibull", locations, sigmas)))


def _r_regress(lower, upper, covariates):
    seconds, sigma, *coefficients = _run_r(lower, upper, "weibull", covariates.T)
    return SelfTimed(seconds, np.array([1 / sigma, *coefficients]))


QEMFIT = Contender("qemfit", ("weibull", "lognormal", "gamma"), _qemfit, _qemfit_regress)
PEERS = (
    # Two ways into one package: its bare fitter, and the survreg that its users usually call.
    Contender("survival-bare", ("weibull", "lognormal"), _survival, _survival_regress),
    Contender("survival-survreg", ("weibull", "lognormal"), _survival_formula, _survival_formula_regress),
    Contender("surpyval", ("weibull", "lognormal", "gamma"), _surpyval, _surpyval_regress),
    Contender("lifelines", ("weibull", "lognormal"), _lifelines, _lifelines_regress),
    Contender("scipy", ("weibull", "lognormal", "gamma"), _scipy),
    Contender("R survreg", ("weibull", "lognormal"), _r, _r_regress, _r_each),
)
