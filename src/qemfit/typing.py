"""Types for annotating code that calls qemfit: `DataLike` for `data`, and `FamilyLike` for `dist`.

SciPy's objects are described by their methods. Without its stubs their classes would count as `Any`, and every
argument would then pass.
"""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import IO, Any, Protocol, TypeAlias, TypedDict

import numpy as np

from qemfit.data.delays import Delays
from qemfit.data.intervals import Intervals
from qemfit.distributions.base import Distribution

__all__ = ["DataLike", "FamiliesLike", "FamilyLike", "IntervalsLike"]


class ScipyCensoredData(Protocol):
    """`scipy.stats.CensoredData`."""

    def num_censored(self) -> Any: ...


class ScipyDistribution(Protocol):
    """Such as `scipy.stats.gamma`, not frozen."""

    def fit(self, *args: Any, **kwargs: Any) -> Any: ...
    def logpdf(self, *args: Any, **kwargs: Any) -> Any: ...


class ScipyRandomVariable(Protocol):
    """An instance of a class such as `scipy.stats.Normal`."""

    def logccdf(self, *args: Any, **kwargs: Any) -> Any: ...


class Frame(Protocol):
    """A pandas, Polars or Arrow table."""

    @property
    def shape(self) -> Any: ...


IntervalsLike: TypeAlias = Intervals | ScipyCensoredData
DataLike: TypeAlias = IntervalsLike | Delays
Source: TypeAlias = DataLike | str | PathLike[str] | IO[Any] | Frame
"""What `run` takes."""
FamilyLike: TypeAlias = str | Distribution | ScipyDistribution | type[ScipyRandomVariable]
Held: TypeAlias = Mapping[str, float] | None
FamiliesLike: TypeAlias = (
    FamilyLike | tuple[FamilyLike, Held] | Iterable[FamilyLike | tuple[FamilyLike, Held]] | Mapping[Any, Held]
)
"""What `compare` takes: families, each perhaps with its fixed parameters."""
FamilyByMode: TypeAlias = FamilyLike | Mapping[Any, FamilyLike]
Seed: TypeAlias = int | np.random.Generator | None


class ModelKeywords(TypedDict, total=False):
    """For overloads: the keywords that describe a model but leave the class of its result alone."""

    covariates: Any
    formula_for: Mapping[str, str] | None
    drop_missing: bool
    unknown: Any


class FitKeywords(ModelKeywords, total=False):
    """The same, with those that steer the search."""

    fixed: Mapping[Any, Any] | None
    method: str
    start: Mapping[str, float] | None
    nodes: int | None
    rule: str | None
    tol: float | None
    max_iter: int | None
    iterations: int | None
    accelerate: bool
    seed: Seed
