"""The score and Hessian of every combination, against differences of its log-likelihood.

The log-likelihoods themselves are held to independent ones in tests/models/test_combinations.py.
"""

import numpy as np
import pytest

import qemfit
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.models.formulas.covariates import parsed_formulas
from qemfit.models.specification.model import Dataset, Model, Specification

DISTRIBUTIONS = {
    "weibull": ("weibull", [1.7, 6.0]),
    "lognormal": ("lognormal", [1.5, 0.7]),
    "gamma": ("gamma", [2.5, 2.0]),
    "threshold": ("lognormal3", [1.4, 0.8, 0.3]),
    "cure": (qemfit.Cure("loglogistic"), [0.7, 2.2, 5.0]),
    "mixture": (qemfit.Mixture("weibull", "lognormal"), [0.35, 2.0, 3.0, 2.0, 0.4]),
    "cured mixture": (qemfit.Cure(qemfit.Mixture("weibull", "gamma")), [0.8, 0.35, 2.0, 3.0, 6.0, 1.5]),
}
LOWER, UPPER = np.array([2.0, 0, 3, 4, 9, 5.5, 7, 1.5]), np.array([2.0, 3, 5, np.inf, np.inf, 5.5, 11, 2.5])
MODES = ["a", "b", "a", None, None, "b", None, "a"]
X = np.array([0.3, -1, 0.5, 1.2, 0, -0.4, 0.8, -0.7])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("formula", [None, "x"])
@pytest.mark.parametrize("observation", ["censored", "modes", "delays"])
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_derivatives_are_those_of_the_value(name, observation, formula):
    (dist, params), modes = DISTRIBUTIONS[name], None
    data = qemfit.Intervals(LOWER, UPPER, np.arange(1, 9), truncated_below=[1, 0, 1, 0, 2, 0, 0, 0])
    if observation == "modes":
        dist, params, modes = {"a": dist, "b": "weibull"}, [*params, 1.2, 9.0], MODES
    if observation == "delays":
        data = qemfit.Delays(np.zeros(8), np.arange(8) % 3 / 2, LOWER + 1, UPPER + 1, growth_rate=0.1)
    formulas = parsed_formulas(formula, None, None)
    dataset = Dataset.of(data, formulas, {"x": X} if formula else None, modes)
    model = Model.of(dataset, Specification(dist, None, formulas))
    design, rng = model.design, np.random.default_rng(0)

    point = np.array(model.family.to_standardized(params) if formula else params)
    state = design.state(design.from_constant(point)[None])
    likelihood = LogLikelihood(model.observation, design, state)
    state = likelihood.move(state, 0.05 * rng.normal(size=(1, design.dimension)))

    value, gradient, hessian = (part[0] for part in likelihood.derivatives(state))
    assert value == pytest.approx(likelihood.value(state)[0], rel=1e-9)
    for direction in rng.normal(size=(2, design.dimension)):
        ahead, behind = (likelihood.value(likelihood.move(state, size * direction[None]))[0] for size in (2e-4, -2e-4))
        assert gradient @ direction == pytest.approx((ahead - behind) / 4e-4, rel=1e-4, abs=1e-5)
        assert direction @ hessian @ direction == pytest.approx((ahead + behind - 2 * value) / 4e-8, rel=1e-3)
