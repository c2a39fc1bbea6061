"""The names of models and of their coefficients, as they are read."""

from qemfit.display.cells import Cell
from qemfit.display.words import capitalised
from qemfit.distributions.base import Distribution
from qemfit.models.fitted.model import FittedModel


def model_noun(family: Distribution) -> str:
    """Such as "Weibull distribution", "Weibull cure model" and "Weibull + lognormal mixture"."""
    return family.title + (" model" if family.has_cure else "" if family.is_mixed else " distribution")


def summary_title(family: Distribution, has_covariates: bool, is_of_delays: bool, is_plural: bool = False) -> str:
    """Such as "Weibull fit" and "Gamma regressions of delays"."""
    if family.causes:
        return f"Competing failure modes{', with covariates' * has_covariates}"
    noun = f"{'regression' if has_covariates else 'fit'}{'s' * is_plural}"
    return capitalised(f"{family.title} {noun}{' of delays' * is_of_delays}")


def ranked_title(label: str, family: Distribution) -> str:
    """Of a fit in a ranking. A label that says more than the family's name, such as what is fixed, stays."""
    return next((each.title for each in (family, *family.components) if each.name == label), label)


def coefficient_titles(fit: FittedModel) -> dict[str, str]:
    """By name, such as "supplier B against A" for supplier[T.B]. A data frame still gets the name."""
    titles = {name: name for name in fit.params}
    for target in fit.covariates.targets.values() if fit.covariates else ():
        own = fit.covariates.formulas.get(target.key)  # type: ignore[arg-type, union-attr]
        for column, term in zip(own.names, own.owners, strict=True) if own else ():
            title = column
            for factor in filter(own.is_category, term):  # type: ignore[union-attr]
                first, *others = levels = own.learned[factor.name]["levels"]  # type: ignore[union-attr]
                name = factor.name[2:-1] if factor.name == f"C({next(iter(factor.variables()), '')})" else factor.name
                spelled = {f"{factor.name}[T.{level}]": f"{name} {level} against {first}" for level in others}
                spelled |= {f"{factor.name}[{level}]": f"{name} {level}" for level in levels}
                coded = max((each for each in spelled if each in column), key=len, default=None)
                title = title.replace(coded, spelled[coded], 1) if coded else title
            titles[target.prefix + column] = target.prefix + title
    return {name: Cell(title, name) for name, title in titles.items()}
