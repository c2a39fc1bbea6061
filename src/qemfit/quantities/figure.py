"""The answer to one ask."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

from qemfit._json import for_json, plain
from qemfit.inference.bounds import Bounds
from qemfit.quantities.ask import Ask


@dataclass(frozen=True, eq=False)
class Figure:
    """A quantity that was asked for, with its bounds. `Answer.figures` lists them.

    Attributes
    ----------
    ask : object
        The question. `str(ask)` spells it as `--ask` takes it.
    bounds : Bounds
        The estimate and its bounds. Where data give only a one-sided bound, the estimate is NaN.
    is_extrapolated : bool
        Whether it rests on the model beyond the range of the values or of the covariates.
    is_outside : bool
        Whether a covariate lies beyond its values in the data.
    where : dict
        The covariates that it is for; empty if there are none.
    group : label or None
        The group that it is for.
    family : str or None
        In a comparison, the family that it is for; None for their weighted mean.

    Examples
    --------
    >>> import qemfit
    >>> (figure,) = qemfit.run(qemfit.Analysis(ask=["quantile(p=0.1)"]), qemfit.datasets.cracks()).figures
    >>> print(figure.ask, round(figure.bounds.estimate, 1))
    quantile(p=0.1) 15.8
    """

    ask: Ask
    bounds: Bounds
    is_extrapolated: bool = False
    where: Mapping[str, Any] = field(default_factory=dict)
    group: Hashable | None = None
    family: str | None = None
    is_outside: bool = False

    def to_dict(self) -> dict[str, Any]:
        """For strict JSON.

        Returns
        -------
        dict
            The `ask`, its `label`, the keys of `Bounds.to_dict`, and whichever of the other attributes apply.

        Examples
        --------
        >>> import qemfit
        >>> qemfit.run(qemfit.Analysis(ask=["mean"]), qemfit.datasets.cracks()).figures[0].to_dict()["ask"]
        'mean'
        """
        cells = self.group if isinstance(self.group, tuple) else (self.group,)
        group = None if self.group is None else list(map(for_json, cells))
        places = {"where": self.where, "group": group, "family": self.family}
        named = {"ask": str(self.ask), "label": self.ask.label()} | {key: each for key, each in places.items() if each}
        return plain(named | bounds_record(self))

    def __repr__(self) -> str:
        places = (each for each in (self.group, self.family, self.where or None) if each is not None)
        return f"<Figure {self.ask}{''.join(f', {each}' for each in places)}: {self.bounds}>"


def bounds_record(figure: Figure) -> dict[str, Any]:
    """Its bounds and whether it is extrapolated, for a place in JSON that already says what it is."""
    return {**figure.bounds.to_dict(), "extrapolated": figure.is_extrapolated}
