"""The registry of families. Each is imported when first asked for, since some need SciPy."""

import difflib
import functools
import re
from importlib import import_module
from typing import Any

from qemfit.distributions.base import Distribution
from qemfit.distributions.threshold import Threshold
from qemfit.errors import DataError, refusal
from qemfit.problem import concerning

# Each is a module of this package that defines FAMILY.
REGISTRY = (
    "exponential",
    "rayleigh",
    "weibull",
    "lognormal",
    "loglogistic",
    "gamma",
    "gengamma",
    "normal",
    "logistic",
    "laplace",
    "gumbel_min",
    "gumbel_max",
)
WITH_THRESHOLD = ("weibull3", "lognormal3", "gamma3")
NAMES = REGISTRY + WITH_THRESHOLD
_LONGEST_NAME = 200


def spelled(dist: Any) -> str:
    """A user's name for a family, in lower case. Empty for anything but text."""
    name = dist.strip().lower() if isinstance(dist, str) else ""
    if len(name) > _LONGEST_NAME:
        raise DataError(f"A family's name has at most {_LONGEST_NAME} characters. Choose from {', '.join(NAMES)}.")
    return name


def within_cure(dist: Any) -> str | None:
    """The NAME in cure(NAME), or in cure:NAME, which needs no quotes in a shell. None for anything else."""
    found = re.fullmatch(r"cure\s*(?:\(([^()]*)\)|:([^():]*))", spelled(dist))
    return found and (found[1] or found[2] or "")


def single(dist: Any) -> Distribution:
    """The family that one name, a SciPy distribution or a family stands for."""
    if isinstance(dist, Distribution):
        return dist
    if isinstance(dist, str):
        return _named(spelled(dist))
    from scipy import stats

    from qemfit.distributions.scipy_adapter import ScipyFamily
    from qemfit.distributions.scipy_classes import family_of, is_newer_class

    if isinstance(dist, stats.rv_continuous):
        return ScipyFamily(dist)
    if is_newer_class(dist):
        return family_of(dist)
    if is_newer_class(type(dist)):
        raise refusal(
            "This SciPy distribution already has values for its parameters. Pass its class, such as scipy.stats.Normal "
            "with no brackets, and hold parameters with {fixed}."
        )
    if isinstance(getattr(dist, "dist", None), stats.rv_continuous):
        template = "This SciPy distribution is frozen. Pass scipy.stats.{} itself, and hold parameters with {fixed}."
        raise refusal(template, dist.dist.name)
    raise DataError(
        f"A {type(dist).__name__} is not a family. Give a name such as 'weibull', a continuous distribution such as "
        "scipy.stats.gengamma, or a qemfit.CustomFamily."
    )


@functools.cache
def _named(name: str) -> Distribution:
    if name in REGISTRY:
        return import_module(f"{__package__}.{name}").FAMILY
    if name in WITH_THRESHOLD:
        return Threshold(_named(name.removesuffix("3")))
    if name.startswith("scipy."):
        from scipy import stats

        own = name.removeprefix("scipy.").removeprefix("stats.")
        # Not getattr, by which a module may import whatever is asked of it.
        distribution = stats.Normal if own == "normal" else vars(stats).get(own)
        if distribution is stats.Normal or isinstance(distribution, stats.rv_continuous):
            return single(distribution)
    close = difflib.get_close_matches(name, NAMES, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    text = (
        f"There is no family {name!r}.{hint} Choose from {', '.join(NAMES)}, "
        "or scipy.NAME for a continuous distribution of SciPy's. A cure model is cure:NAME, and a mixture NAME+NAME."
    )
    raise DataError(concerning(text, option="dist"))
