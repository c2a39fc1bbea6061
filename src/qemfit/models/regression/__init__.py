"""Regression on interval data: accelerated failure time, Tobit and interval regression."""

from qemfit.models.regression.fitting import regress
from qemfit.models.regression.result import Regression

__all__ = ["Regression", "regress"]
