"""Plain intervals, which are defined beside `Observation` because each needs the other."""

from qemfit.likelihood.observations.base import Censored

__all__ = ["Censored"]
