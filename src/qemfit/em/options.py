"""A user's choice of method, checked."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from qemfit.em.rules import Draws, Midpoint, Moments, Rule, TanhSinh
from qemfit.errors import refusal
from qemfit.problem import Mention

METHODS = ("auto", "em", "mcem", "qem")
MOST_NODES = 1_000_000
MOST_ITERATIONS = 10_000_000
DEFAULT_MAX_ITER = 10_000
_DEFAULT_TOL = 1e-5


@dataclass(frozen=True)
class FitOptions:
    """A method with its options, checked."""

    method: str
    rule: Rule | None
    tol: float
    max_iter: int | None
    iterations: int | None
    settings: dict[str, Any]
    """The rule, K and seed, for the record."""
    accelerate: bool = False

    @classmethod
    def of(
        cls,
        method: str,
        nodes: Any,
        rule: str | None,
        tol: Any,
        max_iter: Any,
        iterations: Any,
        seed: Any,
        accelerate: Any = False,
    ) -> "FitOptions":
        """From a user's options, refusing any that the method would ignore."""
        if method == "auto" and accelerate is False and nodes is rule is tol is max_iter is iterations is None:
            return _DEFAULTS
        if not isinstance(accelerate, bool | np.bool_):
            raise refusal("{accelerate} cannot take {!r}. Give True or False.", accelerate)
        if method not in METHODS:
            raise refusal("There is no method {!r}. For {method}, choose from {}.", method, ", ".join(METHODS))
        for option, given, methods in (
            ("nodes", nodes, ("qem", "mcem")),
            ("rule", rule, ("qem",)),
            ("iterations", iterations, ("qem", "mcem", "em")),
            ("accelerate", accelerate or None, ("qem", "em")),
        ):
            if given is not None and method not in methods:
                template = "{} has no effect on method {!r}. Drop it, or use method {}."
                raise refusal(template, Mention(option), method, " or ".join(methods))
        if tol is not None and not (isinstance(tol, Real) and 0 < float(tol) < 1):
            raise refusal("{tol} cannot take {!r}. Give a relative tolerance between 0 and 1, such as 1e-5.", tol)
        filler = _rule(method, nodes, rule, seed)
        if tol is None:
            # Draws never settle more finely than their own noise.
            tol = 0.03 / filler.nodes**0.5 if isinstance(filler, Draws) else _DEFAULT_TOL
        max_iter = None if max_iter is None else whole_number(max_iter, "max_iter", 1, MOST_ITERATIONS)
        iterations = None if iterations is None else whole_number(iterations, "iterations", 0, MOST_ITERATIONS)
        settings: dict[str, Any] = {"nodes": filler.nodes} if filler and method != "em" else {}
        if method == "qem":
            settings["rule"] = rule or "midpoint"
        if method == "mcem" and isinstance(seed, Integral):
            settings["seed"] = int(seed)
        if accelerate:
            settings["accelerate"] = True
        return cls(method, filler, float(tol), max_iter, iterations, settings, bool(accelerate))


_DEFAULTS = FitOptions("auto", None, _DEFAULT_TOL, None, None, {})


def whole_number(given: Any, option: str, least: int, most: int) -> int:
    """A user's count, within its stated limits."""
    is_whole = isinstance(given, Integral) or (isinstance(given, float) and given.is_integer())
    if isinstance(given, bool) or not is_whole or not least <= given <= most:
        raise refusal("{} cannot take {!r}. Give a whole number from {} to {:,}.", Mention(option), given, least, most)
    return int(given)


def seeded(seed: Any) -> np.random.Generator:
    """A generator from a user's seed."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise refusal("{seed} cannot take {!r}. Give a whole number, 0 or more.", seed) from None


def _rule(method: str, nodes: Any, rule: str | None, seed: Any) -> Rule | None:
    if method in ("auto", "em"):
        return Moments() if method == "em" else None
    if rule == "tanh-sinh":
        return TanhSinh(whole_number(31 if nodes is None else nodes, "nodes", 3, MOST_NODES))
    if rule not in (None, "midpoint"):
        raise refusal("There is no rule {!r}. For {rule}, choose midpoint or tanh-sinh.", rule)
    count = whole_number(1000 if nodes is None else nodes, "nodes", 1, MOST_NODES)
    return Draws(count, seeded(seed)) if method == "mcem" else Midpoint(count)
