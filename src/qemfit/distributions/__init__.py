"""From what a user calls a family to the family. `registry.py` knows single ones, and the combinators build on it."""

import functools
from collections.abc import Mapping
from typing import Any

from qemfit.distributions.base import Distribution
from qemfit.distributions.registry import NAMES, REGISTRY, WITH_THRESHOLD, single, within_cure
from qemfit.errors import DataError

__all__ = ["NAMES", "REGISTRY", "WITH_THRESHOLD", "from_spec", "resolve"]


def resolve(dist: Any) -> Distribution:
    """The family that a name, a SciPy distribution or a family stands for."""
    return _named(dist.strip().lower()) if isinstance(dist, str) else single(dist)


def from_spec(spec: Mapping[str, Any], supplied: Any = None) -> Distribution:
    """The family that `Distribution.spec` described. Code is never stored, so a user's own must be supplied."""
    if spec["kind"] == "builtin":
        return _named(spec["name"].lower())
    if supplied is None or resolve(supplied).spec() != spec:
        raise DataError(f"This fit uses your own family {spec['name']!r}. Pass it again: qemfit.load(path, dist=...).")
    return resolve(supplied)


@functools.cache
def _named(name: str) -> Distribution:
    if (inner := within_cure(name)) is not None:
        from qemfit.distributions.combinators.cure import Cure

        return Cure(inner)
    if "+" in name:
        from qemfit.distributions.combinators.mixture import Mixture

        return Mixture(name)
    return single(name)
