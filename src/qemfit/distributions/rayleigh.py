"""The Rayleigh family: survival exp(-x² / (2 scale²))."""

import numpy as np

from qemfit._types import Floats, Values
from qemfit.distributions.laws.extreme import SMALLEST, memoryless_mean
from qemfit.distributions.location_scale import ScaleOnly


class Rayleigh(ScaleOnly):
    name = "rayleigh"
    title = "Rayleigh"
    scipy_name = "rayleigh"
    law = SMALLEST
    log_scale = 0.5
    multiple = 2**0.5
    has_exact_e_step = True

    def mean(self, *params: Values) -> Values:
        return params[0] * np.sqrt(np.pi / 2)

    def moment_nodes(self, lower: Floats, upper: Floats, *params: Values) -> Floats:
        """The M-step, the paper's (33), needs only the mean square, and a Rayleigh value's square is exponential."""
        unit = self.multiple * params[0]
        return (unit * np.sqrt(memoryless_mean((np.maximum(lower, 0) / unit) ** 2, (upper / unit) ** 2)))[:, None]


FAMILY = Rayleigh()
