"""The names of models in sentences."""

from qemfit.display.words import family_title


def model_title(dist: str) -> str:
    """As `family_title`, and such as "Weibull cure" and "Weibull + lognormal mixture" too."""
    if dist.startswith("cure(") and dist.endswith(")"):
        return f"{model_title(dist[5:-1])} cure"
    if "+" in dist and " " not in dist:
        return f"{' + '.join(map(family_title, dist.split('+')))} mixture"
    return family_title(dist)


def model_noun(dist: str) -> str:
    """Such as "Weibull distribution" and "Weibull cure model"."""
    title = model_title(dist)
    return title if title.endswith(" mixture") else f"{title} {'model' if title.endswith(' cure') else 'distribution'}"
