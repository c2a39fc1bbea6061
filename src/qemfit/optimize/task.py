"""What a search is asked to do."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

from qemfit._types import Floats, Ints
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.observations.base import Observation
from qemfit.optimize.solution import Solution


class Effort(Enum):
    """How far a search looks."""

    THOROUGH = auto()
    QUICK = auto()
    """A family without exact derivatives skips its costly look for the maxima that truncation adds."""
    NEAR_HINT = auto()
    """For resamples: a sound maximum that is reached from the hint is taken, whatever the family."""


@dataclass(frozen=True, eq=False)
class Task:
    """The arguments of `maximize`."""

    observation: Observation
    design: Design
    hint: Floats | None
    max_steps: int
    effort: Effort
    maximize: Callable[..., Solution]
    """For the simpler models that a search leans on."""

    @property
    def is_simple(self) -> bool:
        """Whether the rows are plain intervals, with no covariates."""
        return self.observation.is_plain and self.design.is_constant

    def samples(self, which: Ints) -> "Task":
        """For some of the samples, in order."""
        return (
            self if len(which) == len(self.observation) else replace(self, observation=self.observation.samples(which))
        )

    def one(self, index: int) -> "Task":
        """For one of them."""
        return replace(self, observation=self.observation.one(index))
