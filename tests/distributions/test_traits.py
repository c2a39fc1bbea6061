"""What a family declares about itself."""

import numpy as np
import pytest

from qemfit.distributions import NAMES, resolve


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("weibull", "Weibull"),
        ("lognormal", "lognormal"),
        ("gumbel_min", "Gumbel (minimum)"),
        ("weibull3", "three-parameter Weibull"),
        ("scipy.fisk", "SciPy fisk"),
        ("scipy.normal", "SciPy Normal"),
        ("cure:weibull", "Weibull cure"),
        ("weibull+lognormal", "Weibull + lognormal mixture"),
        ("cure:weibull+gamma3", "Weibull + three-parameter gamma mixture cure"),
    ],
)
def test_a_family_knows_its_name_in_a_sentence(name, title):
    assert resolve(name).title == resolve(name).standardized().title == title


@pytest.mark.parametrize("name", [name for name in NAMES if resolve(name).has_ordered_hazards])
def test_ordered_hazards_fall_as_life_grows(name):
    family, x = resolve(name), np.linspace(0.1, 6, 40)
    short = np.full(len(family.names), 1.5)
    long = short + np.isin(family.names, family.regressed({}))
    with np.errstate(all="ignore"):
        before, after = (family.logpdf(x, *params) - family.tails(x, *params)[1] for params in (short, long))
    assert (after <= before + 1e-12).all()


def test_hazards_that_may_cross_are_not_called_ordered():
    assert resolve("gamma").has_ordered_hazards and resolve("loglogistic").has_ordered_hazards
    assert not any(resolve(name).has_ordered_hazards for name in ("gengamma", "weibull3", "weibull+weibull"))
