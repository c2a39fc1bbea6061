"""A linear predictor, in coordinates in which its columns are orthonormal, so that their scaling never matters."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qemfit._types import Floats, Ints
from qemfit.errors import DataError, refusal

_SAMPLE = 4000
# Of a column's spread, the least share that the earlier columns must leave unexplained.
_INDEPENDENT = 1e-7
_ROUNDING = 1e-14
_SMALLEST = 1e-300
# The most multiplications in a product that BLAS keeps on one thread.
_ONE_THREAD = 2**18
_QR_ROWS = 512


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    """A formula's columns, with as much about them as an error needs to name a column or a level."""

    columns: Sequence[Floats]
    names: Sequence[str]
    prefix: str
    """What goes before a column's name to make its coefficient's."""
    has_intercept: bool
    """If so, it is the first column."""
    is_main: bool
    """Whether this is the main formula, which acts on the location."""
    formula: str
    variables: Sequence[str]
    cells: Callable[[], Iterable[tuple[str, Ints]]]
    """The rows that share the values of a term's columns, with their name, for each term that has few such."""

    @property
    def coefficients(self) -> list[str]:
        """Their names."""
        return [self.prefix + name for name in self.names]

    def of_rows(self, rows: Ints) -> Floats:
        """(rows, columns)."""
        return _gathered(self.columns, rows, np.zeros(len(self.columns))).T

    def collinear(self, index: int, others: list[int], rows: Ints, free: int) -> DataError:
        """The error for a column that is a combination of the `others`."""
        if len(rows) < free:
            problem = f"cannot be estimated, since there are fewer rows ({len(rows)}) than coefficients"
        elif not self.columns[index][rows].any():
            problem = "is 0 in every row, as when two levels never occur together"
        elif np.ptp(self.columns[index][rows]) == 0 or not others:
            problem = "is the same in every row, so its effect cannot be told from the intercept"
        else:
            problem = (
                f"is collinear with {', '.join(self.names[i] for i in others)}: their effects cannot be told apart"
            )
        fault = f"In the formula {self.formula!r}, the column {self.names[index]} {problem}"
        return refusal("{}. Remove its term, merge levels, or hold its coefficient with {fixed}.", fault)


@dataclass(frozen=True, eq=False)
class Predictor:
    """offset + origin + coordinates · whitened columns. Only the columns of free coefficients are kept."""

    columns: Sequence[Floats]
    held: Floats
    """Each coefficient's fixed value, or NaN."""
    offset: Floats | None
    """What the fixed coefficients add to each row."""
    centre: Floats
    whiten: Floats
    colour: Floats
    """The inverse of `whiten`."""
    constant: Floats
    """The coordinates that come nearest to adding 1 to every row."""
    origin: float

    @classmethod
    def of(cls, matrix: DesignMatrix, fixed: Mapping[str, float], rows: Ints, origin: float) -> "Predictor":
        """Whitened over `rows`. A free intercept carries the `origin`."""
        columns, held = matrix.columns, np.array([fixed.get(name, np.nan) for name in matrix.coefficients])
        places = np.flatnonzero(np.isnan(held))
        free = [columns[place] for place in places.tolist()]
        known = [value * column for value, column in zip(held, columns, strict=True) if value and not np.isnan(value)]
        intercept = matrix.has_intercept and bool(np.isnan(held[0]))
        found = None
        if len(rows) > _SAMPLE:
            # Columns that are clearly independent in a sample are so in the whole.
            sample = rows[np.sort(np.random.default_rng(0).integers(len(rows), size=_SAMPLE))]
            found = _factored(free, sample, intercept)
        if found is None or (np.diag(found[2]) < 1e-3).any():
            found = _factored(free, rows, intercept)
        centre, sizes, triangle, means = found
        if (sizes < _SMALLEST).any():
            raise DataError(
                f"In the formula {matrix.formula!r}, the column {matrix.names[places[sizes.argmin()]]} varies by less "
                f"than {_SMALLEST:g}, so its coefficient would overflow. Give it in smaller units."
            )
        lengths = np.linalg.norm(triangle, axis=0)
        weak = np.diag(triangle) <= np.maximum(_INDEPENDENT * lengths, _ROUNDING * np.abs(centre) / sizes)
        if weak.any():
            index = int(weak.argmax())
            shares = np.abs(np.linalg.solve(triangle[:index, :index], triangle[:index, index])) * lengths[:index]
            others = places[:index][shares > 1e-5 * lengths[index]].tolist()
            raise matrix.collinear(int(places[index]), others, rows, len(places))
        inverse = np.linalg.inv(triangle.T)
        offset = np.sum(known, axis=0) if known else None
        colour = sizes[:, None] * triangle.T
        return cls(free, held, offset, centre, inverse / sizes, colour, inverse @ means, origin * intercept)

    def __len__(self) -> int:
        return len(self.columns)

    def whitened(self, rows: Ints) -> Floats:
        """(coordinates, rows)."""
        gathered, whitened = _gathered(self.columns, rows, self.centre), np.empty((len(self), len(rows)))
        for piece in _pieces(len(rows), self.whiten.size):
            np.matmul(self.whiten, gathered[:, piece], out=whitened[:, piece])
        return whitened

    def known(self, rows: Ints) -> Floats | float:
        """The part that no coordinate moves, measured from the origin."""
        return 0.0 if self.offset is None else self.offset[rows]

    def mean(self, coordinates: Floats) -> Floats:
        """Its mean over the rows, measured from the origin."""
        return coordinates @ self.constant + self._mean_offset

    @cached_property
    def _mean_offset(self) -> float:
        return 0.0 if self.offset is None else float(self.offset.mean())

    def coefficients(self, coordinates: Floats) -> Floats:
        """All of them, fixed ones too, along the last axis."""
        free = coordinates @ self.whiten
        free[..., :1] += (self.origin - free @ self.centre)[..., None]
        every = np.empty((*free.shape[:-1], len(self.held)))
        every[...] = self.held
        every[..., np.isnan(self.held)] = free
        return every

    def coordinates(self, coefficients: Floats) -> Floats:
        """The inverse of `coefficients`."""
        free = coefficients[..., np.isnan(self.held)]
        free[..., :1] += (free @ self.centre - self.origin)[..., None]
        return free @ self.colour

    def spreads(self) -> Floats:
        """For each coefficient, the typical size of its column about its centre; 1 if it is fixed."""
        spreads = np.ones(len(self.held))
        spreads[np.isnan(self.held)] = np.hypot.reduce(self.colour, axis=1, initial=0)
        return spreads


def cross_products(first: Floats, second: Floats) -> Floats:
    """first @ second.T, for two arrays of (columns, rows)."""
    sums = np.zeros((len(first), len(second)))
    for piece in _pieces(first.shape[1], sums.size):
        sums += first[:, piece] @ second[:, piece].T
    return sums


def _pieces(rows: int, work_per_row: int) -> list[slice]:
    """BLAS shares a larger product among threads, which on a busy machine is many times slower than one thread."""
    each = _ONE_THREAD // max(work_per_row, 1)
    return [slice(None)] if each < 64 else [slice(first, first + each) for first in range(0, rows, each)]


def _gathered(columns: Sequence[Floats], rows: Ints, centre: Floats) -> Floats:
    gathered = np.empty((len(columns), len(rows)))
    for column, middle, line in zip(columns, centre, gathered, strict=True):
        # take() would first expand a constant column, which is a view of one number.
        np.subtract(column.take(rows) if column.strides[0] else column[0], middle, out=line)
    return gathered


def _factored(columns: Sequence[Floats], rows: Ints, intercept: bool) -> tuple[Floats, Floats, Floats, Floats]:
    """The columns' centres and sizes and, once those are taken out, the R of their QR per row and their means."""
    count = len(columns)
    centre, sizes, means = np.zeros(count), np.ones(count), np.zeros(count)
    for index, column in enumerate(columns):
        values = column[rows]
        if intercept and index:
            centre[index] = values[0] + (values - values[0]).mean()
        values -= centre[index]
        sizes[index] = np.abs(values).max() or 1.0
        means[index] = (values / sizes[index]).mean()
    triangle = np.zeros((count, count))
    for first in range(0, len(rows) if count else 0, _QR_ROWS + 4 * count):
        block = _gathered(columns, rows[first : first + _QR_ROWS + 4 * count], centre).T / sizes
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block]), mode="r"))
    return centre, sizes, triangle * np.copysign(len(rows) ** -0.5, np.diag(triangle))[:, None], means
