"""The lognormal likelihood of doubly censored rows in closed form, with exact derivatives.

With a uniform exposure, a row's probability times the window's width is a second difference of
H(x) = E max(x - delay, 0) = x Φ(z) - mean Φ(z - sdlog) over the kernel's four kinks.
"""

import numpy as np
from scipy import special

from qemfit._types import Flags, Floats
from qemfit.engine.delay_rows import DelayRows

_BLOCK = 4000
_SIGNS = np.array([1.0, -1.0, -1.0, 1.0])
# A difference that keeps less than this share of its terms has lost too many digits, and is left to quadrature.
_KEPT = 1e-5
_FAR = 36.0


class LognormalDelays:
    """Rows whose exposure windows have some width, with the logs of their kinks taken once."""

    def __init__(self, rows: DelayRows) -> None:
        self._blocks = []
        # See `Rows.of`: this keeps glibc from handing each block's temporaries back to the kernel.
        np.empty(1 << 20)
        for first in range(0, len(rows), _BLOCK):
            part = rows[first : first + _BLOCK]
            kinks = np.array([part.early, part.early + part.width, part.late, part.late + part.width])
            logs = np.log(np.maximum(kinks, 0))
            centre = np.where(part.late == np.inf, np.inf, logs[1:3].mean(axis=0))
            centre[part.early == -np.inf] = -np.inf
            self._blocks.append((np.where(np.isinf(kinks), 0, kinks), logs, centre, np.log(part.width), part.weight))

    def totals(self, meanlog: float, sdlog: float) -> tuple[float, Floats, Floats, Flags]:
        """The value, gradient and Hessian in (meanlog / sdlog, log sdlog) steps, and the rows that they leave out."""
        sums, left = np.zeros(6), []
        mean = np.exp(meanlog + sdlog * sdlog / 2)
        for kinks, logs, centre, log_width, weight in self._blocks:
            # H less a straight line has the same second difference, and is the one that is small in the upper tail.
            side = np.where(centre > meanlog, -1.0, 1.0)
            z = (logs - meanlog) * (side / sdlog)
            partial = special.ndtr(z - side * sdlog)
            below = special.ndtr(z) * kinks
            size = np.abs(below).sum(axis=0) + mean * partial.sum(axis=0)
            moment = (_SIGNS @ partial) * (mean * side)
            chance = (_SIGNS @ below) * side - moment
            np.clip(z, -_FAR, _FAR, out=z)
            density = np.exp(-0.5 * z * z) * kinks
            inverse = 1 / chance
            scale = inverse * (sdlog / np.sqrt(2 * np.pi))
            plain = (_SIGNS @ density) * scale
            density *= z
            once = (_SIGNS @ density) * scale * side
            density *= z
            twice = (_SIGNS @ density) * scale
            shift = moment * inverse * -sdlog
            spread = plain + sdlog * shift
            mixed = once + sdlog * spread
            terms = np.array(
                [
                    np.log(chance) - log_width,
                    shift,
                    spread,
                    spread - shift * shift,
                    mixed - shift * spread,
                    twice + sdlog * (shift + mixed) + spread * (1 - spread),
                ]
            )
            lost = ~((chance > _KEPT * size) & (chance > 1e-200 * mean))
            terms[:, lost] = 0
            sums += np.einsum("ij,j", terms, weight)
            left.append(lost)
        return sums[0], sums[1:3], sums[[[3, 4], [4, 5]]], np.concatenate(left)
