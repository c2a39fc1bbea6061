"""A regression's coefficients as users quote them."""

from collections.abc import Iterable
from dataclasses import replace
from math import inf

from qemfit.display.blocks import Sentence
from qemfit.display.bounds import bound_cells
from qemfit.display.rounding import in_words
from qemfit.display.sections.draft import Draft
from qemfit.inference.bounds import Bounds
from qemfit.models.fits.regression import exponentiated, time_ratio_names
from qemfit.models.fitted.model import FittedModel
from qemfit.models.formulas.covariates import MAIN


def add(draft: Draft) -> None:
    """Time ratios, odds ratios, activation energies, shapes, and the reference levels."""
    fit, covariates, summary = draft.fit, draft.fit.covariates, draft.summary
    if covariates is None:
        return
    bounds, on_life = draft.parameter_bounds, time_ratio_names(fit)
    on_odds, sentences = [], []
    for index, target in covariates.targets.items():
        own = covariates.formulas.get(target.key)  # type: ignore[arg-type]
        for column, term in zip(own.names, own.owners, strict=True) if own else ():
            name = target.prefix + column
            on_odds += [name] * (index in fit.joint.family.cure_fractions and bool(term))
            if target.key == MAIN and name in on_life and [factor.function.axis for factor in term] == ["arrhenius"]:
                whose = f" of {target.prefix[:-1]}" * bool(target.prefix)
                sentences.append(f"The activation energy{whose} is {in_words(bounds[name], 'eV')}.")
    for key, title, names in (("time_ratios", "Time", on_life), ("odds_ratios", "Odds", on_odds)):
        ratios = {name: exponentiated(bounds[name]) for name in names if name in bounds}
        summary.record[key] = {name: found.to_dict() for name, found in ratios.items()}
        plain = per_unit(fit, ratios)
        draft.table(
            "",
            [f"{title} ratio, per unit", "Estimate"],
            [[draft.titles[name], *bound_cells(ratios[name])] for name in plain],
        )
    for _, spread, sign in fit.model.family.concave_pairs:
        shape = fit.model.family.names[spread]
        if sign < 0 and (sigma := shape.replace("shape", "sigma")) in bounds:
            sentences.append(f"The {shape}, 1 / {sigma}, is {in_words(reciprocal(bounds[sigma]))}.")
    summary.answer += map(Sentence, sentences)
    units: dict[str, str] = {}
    for each in covariates.formulas.values():
        for factor in each.formula.factors:
            units |= {call.written(): each.learned[key]["unit"] for key, call in factor.temperatures().items()}
    summary.record["temperature_units"] = units
    sentences += [f"In {call}, temperatures are in {unit}." for call, unit in units.items()]
    if sentences:
        summary.blocks.append(Sentence(" ".join(sentences)))


def per_unit(fit: FittedModel, names: Iterable[str]) -> list[str]:
    """Those of these coefficients whose columns have a unit that a reader can think in."""
    covariates, hidden = fit.covariates, set()
    assert covariates is not None
    for target in covariates.targets.values():
        own = covariates.formulas.get(target.key)  # type: ignore[arg-type]
        for column, term in zip(own.names, own.owners, strict=True) if own else ():
            if not all(factor.function.has_unit for factor in term):
                hidden.add(target.prefix + column)
    return [name for name in names if name not in hidden]


def reciprocal(found: Bounds) -> Bounds:
    """From bounds on sigma to those on the shape."""
    return replace(
        found,
        estimate=1 / found.estimate,
        lower=1 / found.upper,
        upper=1 / found.lower if found.lower else inf,
        lower_open=found.upper_open,
        upper_open=found.lower_open,
        side={"both": "both", "lower": "upper", "upper": "lower"}[found.side],
    )
