"""The one adapter from an observation and a design to a problem for the compiled kernel.

The kernel's *parameters* are the location's free coefficients, taken about the columns' centres, and then sigma. A
design's *params* are its coefficients as users know them.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.lib.stride_tricks import as_strided

from qemfit import kernel
from qemfit._types import Floats, Ints
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.designs.linear import Linear
from qemfit.likelihood.observations.base import Censored, Observation


class Compiled:
    """A model as the kernel takes it: `problem`, with the `held` quantities. This class serves a constant design."""

    __slots__ = "design", "held", "problem"

    def __init__(self, problem: kernel.Problem, design: Design) -> None:
        self.problem, self.design = problem, design
        location, sigma = map(design.standardized_fixed.get, design.working.names)
        self.held = [kernel.Quantity.linear(location)] if design.is_constant and location is not None else []
        self.held += [] if sigma is None else [kernel.Quantity.sigma(sigma)]

    def params(self, parameters: Floats) -> Floats:
        """The design's coefficients, from the kernel's parameters along the last axis."""
        return self.design.hold(self.design.params(parameters))

    def parameters(self, params: Floats) -> Floats:
        """The inverse of `params`."""
        return self.design.state(params)

    def location(self, columns: Mapping[int, Floats]) -> tuple[Floats, float]:
        """For one row of the design, the x and the offset with which its location is offset + x @ parameters[:-1]."""
        return np.ones(1), 0.0


class _CompiledLinear(Compiled):
    """With covariates on the location. Held coefficients are in the problem's offset."""

    __slots__ = ("_predictor",)

    def __init__(self, problem: kernel.Problem, design: Linear, positions: Ints) -> None:
        self._predictor = predictor = design.predictors[0]
        intercept = design.matrices[0].has_intercept and design.free[0]
        columns = predictor.columns[intercept:]
        is_whole = len(positions) == len(predictor.columns[0]) and bool((positions[1:] > positions[:-1]).all())
        rows = slice(None) if is_whole else positions
        problem = problem._replace(
            columns=_side_by_side(columns, rows) if columns else None,
            centre=predictor.centre[intercept:] if columns else None,
            offset=None if predictor.offset is None else predictor.offset[rows],
            intercept=intercept,
        )
        super().__init__(problem, design)

    def params(self, parameters: Floats) -> Floats:
        params = np.empty((*parameters.shape[:-1], len(self.design.names)))
        params[..., np.append(np.isnan(self._predictor.held), True)] = parameters
        if self.problem.intercept:
            params[..., 0] -= parameters[..., :-1] @ self._predictor.centre
        return self.design.hold(params)

    def parameters(self, params: Floats) -> Floats:
        parameters = params[..., np.append(np.isnan(self._predictor.held), True)]
        parameters[..., 0] += parameters[..., :-1] @ self._predictor.centre
        return parameters

    def location(self, columns: Mapping[int, Floats]) -> tuple[Floats, float]:
        row, held = np.ravel(columns[0]), self._predictor.held
        x = row[np.isnan(held)]
        return x - x[0] * self._predictor.centre, float(row @ np.nan_to_num(held))


def compiled(observation: Observation, design: Design) -> Compiled | None:
    """The kernel's form of a model, or None if the kernel is not in use or does not take it.

    It takes untruncated intervals of an extreme-value, normal or logistic law, with covariates on the location only.
    """
    family = design.family
    law = None if family.law is None else family.law.compiled
    if law is None or type(observation) is not Censored or observation.window is not None or not kernel.available():
        return None
    sizes = None if len(observation.sizes) == 1 else observation.sizes
    problem = kernel.Problem(law, family.positive, observation.lower, observation.upper, observation.weight, sizes)
    if design.is_constant:
        return Compiled(problem, design)
    if (
        type(design) is not Linear
        or list(design.matrices) != [0]
        or not 0 < len(design.predictors[0]) <= kernel.MOST_COLUMNS
    ):
        return None
    assert observation.positions is not None
    return _CompiledLinear(problem, design, observation.positions)


def _side_by_side(columns: Sequence[Floats], rows: Ints | slice) -> Floats:
    """(rows, columns): a view, if the columns lie evenly spaced in one array, as a table's numbers do."""
    first, gaps = columns[0], set(np.diff([column.ctypes.data for column in columns]).tolist())
    is_one_array = all(column.base is first.base is not None and column.strides == first.strides for column in columns)
    if isinstance(rows, slice) and is_one_array and len(gaps) == 1:
        return as_strided(first, (len(first), len(columns)), (first.strides[0], gaps.pop()), writeable=False)
    return np.array([column[rows] for column in columns]).T
