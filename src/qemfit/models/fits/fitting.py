"""The functions that fit one model. All of them, and groups and comparisons too, end in `fitted`."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Unpack, overload

import numpy as np

from qemfit._numeric import quiet
from qemfit._types import Floats
from qemfit.data.source import locate
from qemfit.em.driver import iterate
from qemfit.em.options import FitOptions
from qemfit.errors import DataError
from qemfit.likelihood.log_likelihood import row_log_probabilities
from qemfit.models.fits.fit import Fit, as_result
from qemfit.models.fits.regression import Regression
from qemfit.models.fitted.model import FittedModel
from qemfit.models.fitted.running import Run, confirmed, judged
from qemfit.models.formulas.covariates import parsed_formulas
from qemfit.models.specification.model import Dataset, Model, Specification
from qemfit.optimize.components import renumbered
from qemfit.optimize.maximize import maximize
from qemfit.optimize.newton import MAX_STEPS
from qemfit.optimize.starts import completed_start
from qemfit.typing import DataLike, FamilyByMode, FamilyLike, FitKeywords, Seed


def fit(
    data: DataLike,
    dist: FamilyLike = "weibull",
    *,
    method: str = "auto",
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    nodes: int | None = None,
    rule: str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    iterations: int | None = None,
    seed: Seed = None,
    accelerate: bool = False,
) -> Fit:
    """Fit a distribution by maximum likelihood.

    Parameters
    ----------
    data : Intervals, Delays or scipy.stats.CensoredData
        The rows.
    dist : str or family
        A family's name, a continuous SciPy distribution, a `CustomFamily`, a `Cure` or a `Mixture`.
    method : {"auto", "qem", "em", "mcem"}
        "auto" needs nothing more, and returns the confirmed maximum. The others are the paper's algorithms, step for
        step.
    fixed : dict, optional
        Parameters to hold at known values.
    start : dict, optional
        Parameters to start from.
    nodes : int, optional
        The paper's K: the quantiles or draws for each row, in "qem" and "mcem".
    rule : {"midpoint", "tanh-sinh"}, optional
        Where "qem" puts its quantiles.
    tol : float, optional
        The paper's algorithms stop when no parameter changes by more than this fraction.
    max_iter : int, optional
        The most steps that any one run of the method may take.
    iterations : int, optional
        Take exactly so many steps of one of the paper's algorithms.
    seed : int or numpy.random.Generator, optional
        For the draws of "mcem".
    accelerate : bool
        Extrapolate the steps of "em" and "qem" by SQUAREM.

    Returns
    -------
    Fit
        The estimates, with methods for bounds, tests and plots.

    Raises
    ------
    DataError
        If the data or an option cannot be used.
    NoMaximumError
        If no estimate exists.
    ConvergenceError
        If the search ends short of a maximum, as on running into `max_iter`.

    Examples
    --------
    >>> import qemfit
    >>> fit = qemfit.fit(qemfit.datasets.cracks(), "weibull")
    >>> {name: round(value, 2) for name, value in fit.params.items()}
    {'shape': 1.49, 'scale': 71.69}
    """
    options = FitOptions.of(method, nodes, rule, tol, max_iter, iterations, seed, accelerate)
    return fitted(Model.of(Dataset.of(data, {}), Specification(dist, fixed)), options, start)


def regress(
    data: DataLike,
    dist: FamilyLike = "weibull",
    *,
    formula: str,
    covariates: Any = None,
    scale_formula: str | None = None,
    formula_for: Mapping[str, str] | None = None,
    drop_missing: bool = False,
    steps: Any = None,
    method: str = "auto",
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    nodes: int | None = None,
    rule: str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    iterations: int | None = None,
    seed: Seed = None,
    accelerate: bool = False,
) -> Regression:
    """Fit any distribution whose location, or the log of whose scale, is linear in covariates.

    Parameters
    ----------
    data : Intervals, Delays or scipy.stats.CensoredData
        The rows.
    dist : str or family
        As for `fit`.
    formula : str
        The right-hand side, such as "arrhenius(celsius) + supplier".
    covariates : dict or frame, optional
        Columns with a row for each of the data's. By default, `data.columns`.
    scale_formula : str, optional
        A formula for the log of sigma.
    formula_for : dict, optional
        Formulas for other parameters by name, on their link scales.
    drop_missing : bool
        Leave out rows with a missing covariate, rather than refuse them.
    steps : str or column, optional
        Makes it a step-stress test, fitted by cumulative exposure. It gives the unit that each row is a step of, as a
        column or the name of one, and `data.truncated_below` gives each step's start.
    method, start, nodes, rule, tol, max_iter, iterations, seed, accelerate : optional
        As for `fit`.
    fixed : dict, optional
        Coefficients or parameters to hold at known values.

    Returns
    -------
    Regression
        The coefficients, with methods that answer at any covariates.

    Raises
    ------
    DataError
        If the data, the formula or an option cannot be used, or columns are collinear.
    NoMaximumError
        If no estimate exists. The message names the column or the level.
    ConvergenceError
        If the search ends short of a maximum.

    Examples
    --------
    >>> import qemfit
    >>> hours, load = [52, 71, 95, 130, 20, 31, 38, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
    >>> fit = qemfit.regress(qemfit.Intervals(hours, hours), formula="load", covariates=load)
    >>> round(fit.coef["load"], 2)
    -0.81
    """
    options = FitOptions.of(method, nodes, rule, tol, max_iter, iterations, seed, accelerate)
    formulas = parsed_formulas("" if formula is None else formula, scale_formula, formula_for)
    spec = Specification(dist, fixed, formulas, drop_missing)
    return fitted(Model.of(Dataset.of(data, formulas, covariates, steps=steps), spec), options, start)


@overload
def fit_modes(
    data: DataLike, dist: FamilyByMode = ..., *, formula: None = None, modes: Any, **options: Unpack[FitKeywords]
) -> Fit: ...
@overload
def fit_modes(
    data: DataLike, dist: FamilyByMode = ..., *, formula: str, modes: Any, **options: Unpack[FitKeywords]
) -> Regression: ...
def fit_modes(
    data: DataLike,
    dist: FamilyByMode = "weibull",
    *,
    modes: Any,
    fixed: Mapping[Any, Any] | None = None,
    unknown: Any = None,
    formula: str | None = None,
    covariates: Any = None,
    formula_for: Mapping[str, str] | None = None,
    drop_missing: bool = False,
    method: str = "auto",
    start: Mapping[str, float] | None = None,
    nodes: int | None = None,
    rule: str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    iterations: int | None = None,
    seed: Seed = None,
    accelerate: bool = False,
) -> Fit | Regression:
    """Fit independent competing failure modes by maximum likelihood.

    Parameters
    ----------
    data : Intervals or scipy.stats.CensoredData
        The rows.
    dist : str, family or dict
        One family for all the modes, or a dict from mode to family.
    modes : str or column
        Each row's cause of failure, or the name of such a column in `data.columns`. None marks a survivor, or a failure
        of unknown cause.
    fixed : dict, optional
        Holds a parameter in every mode, `{"shape": 2}`, or in one: `{"wear.shape": 2}` or `{"wear": {"shape": 2}}`.
    unknown : label or list of labels, optional
        Those that also mark an unknown cause. By default, "unknown" and "?".
    formula, covariates, formula_for, drop_missing : optional
        As for `regress`. Each mode has its own coefficients.
    method, start, nodes, rule, tol, max_iter, iterations, seed, accelerate : optional
        As for `fit`.

    Returns
    -------
    Fit or Regression
        The system, with each mode alone in `modes`. It is a `Regression` if there is a formula.

    Raises
    ------
    DataError
        If the data or an option cannot be used.
    NoMaximumError
        If no estimate exists. The message names the mode.
    ConvergenceError
        If the search ends short of a maximum.

    Examples
    --------
    >>> import qemfit
    >>> hours, modes = [12, 30, 41, 55, 70, 92], ["seal", "wear", "seal", "wear", "wear", "wear"]
    >>> fit = qemfit.fit_modes(qemfit.Intervals(hours, hours), "exponential", modes=modes)
    >>> print(f"{fit.modes['seal'].distribution.mean():.0f}")
    150
    """
    options = FitOptions.of(method, nodes, rule, tol, max_iter, iterations, seed, accelerate)
    formulas = parsed_formulas(formula, None, formula_for)
    dataset = Dataset.of(data, formulas, covariates, "" if modes is None else modes)
    return fitted(Model.of(dataset, Specification(dist, fixed, formulas, drop_missing, unknown)), options, start)


def fitted(model: Model, options: FitOptions, start: Mapping[str, float] | None = None) -> Any:
    """The model's result, by any method."""
    observation, design = model.observation, model.design
    if model.steps and options.rule is not None:
        raise DataError(f"A step-stress test cannot be fitted by {options.method}. Use method auto.")
    if options.method == "em" and not (design.family.has_exact_e_step and observation.is_plain):
        raise DataError(
            "Exact EM needs a closed-form E-step, which only exponential, normal and rayleigh have, and only for plain "
            f"intervals. For {design.name}{'' if observation.is_plain else ' on these data'}, use method qem."
        )
    given = model.checked(start, "start") if start is not None else {}
    hint = quiet(completed_start)(given, observation, design) if start else None

    def result(run: Run) -> Any:
        return as_result(FittedModel(model, run))

    # For EM too the maximum comes first: nothing else tells a slow crawl, or a run towards none, from convergence.
    max_steps = options.max_iter if options.rule is None and options.max_iter else MAX_STEPS
    best = confirmed(maximize(observation, design, hint, max_steps), 0, result)
    if not math.isfinite(best.loglik):
        return result(_impossible(model, best))
    return result(best) if options.rule is None else _by_em(model, options, hint, best, result)


@quiet
def _by_em(model: Model, options: FitOptions, hint: Floats | None, best: Run, result: Callable[[Run], Any]) -> Any:
    observation, design = model.observation, model.design
    # EM cannot move an end of the support, and from elsewhere might find another of a mixture's maxima.
    moving = design.holding(
        {name: best.path[-1][design.names.index(name)] for name in design.free_edges} | design.fixed
    )
    if hint is None:
        is_multimodal = any(each.is_mixed for each in (design.family, *design.family.components))
        hint = best.path[0].copy() if is_multimodal else completed_start({}, observation, moving)
    path, stop = iterate(observation, moving, moving.hold(hint), options)
    loglik = FittedModel(model, best).uncertainty.loglik_at(path[-1])
    return judged(renumbered(design, path, best.path[-1]), stop, loglik, best, design, options, result)


@quiet
def _impossible(model: Model, run: Run) -> Run:
    """A likelihood that is not finite is no estimate. With everything held it is still an answer, if it is 0."""
    observation, params = model.observation, run.path[-1]
    logs = row_log_probabilities(observation, model.design, params)
    if observation.is_truncated:
        logs -= row_log_probabilities(observation.seen(), model.design, params)
    problem = locate(model.data.source, int(np.isfinite(logs).argmin())) + (
        f": {model.design.name} gives this row, or its truncation window, no probability, so the likelihood is not "
        "finite. Correct the row or the fixed parameters."
    )
    if model.design.dimension or run.loglik != -np.inf:
        raise DataError(problem)
    return Run(run.path, run.loglik, converged=False, notes=(*run.notes, problem))
