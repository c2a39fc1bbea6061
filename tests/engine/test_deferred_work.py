"""What is kept or put off for speed changes no answer."""

import pickle

import numpy as np
import pytest

import qemfit
from benchmarks import workloads
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.models.fits.estimate import fitted_model


def test_kept_quadrature_nodes_serve_only_where_they_are_accurate():
    lower, upper, modes = workloads.failure_modes(40, 2)
    fit = fitted_model(qemfit.fit_modes(qemfit.Intervals(lower, upper), modes=modes))
    kept, start = LogLikelihood(fit.model.observation, fit.design), fit.design.state(fit.estimate[None])
    with np.errstate(all="ignore"):
        for sigma_factor in (1, 0.98, 0.7, 0.1, 4, 1):
            state = start * [1, sigma_factor, 1, 1]
            fresh = LogLikelihood(fit.model.observation, fit.design)
            assert kept.value(state) == pytest.approx(fresh.value(state), rel=1e-10)


def test_a_groups_fit_travels_without_the_other_groups():
    lower, upper = workloads.inspections(6000)
    sent = pickle.dumps(qemfit.fit_groups(qemfit.Intervals(lower, upper), by=np.arange(6000) // 30)[7])
    assert len(sent) < lower.nbytes / 4
    assert pickle.loads(sent).data.lower.tolist() == lower[210:240].tolist()


def test_the_trace_ends_at_the_estimate():
    fit = pickle.loads(pickle.dumps(qemfit.fit(qemfit.datasets.cracks())))
    assert len(fit.trace) > 2
    assert fit.trace[-1] == fit.params != fit.trace[0]
