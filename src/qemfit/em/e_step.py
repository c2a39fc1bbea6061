"""The E-step, which turns any observation into a weighted complete sample.

The paper's Q(θ | θ(s)) is the expected complete-data log-likelihood. With K values standing for each interval it
becomes the weighted sum (1), which is the ordinary log-likelihood of those values. A mixture's class and a failure's
cause are unseen too, so each value is also labelled with a component, and weighted by its chance.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from qemfit._types import Floats, Ints, Values
from qemfit.distributions.base import Distribution, Params
from qemfit.distributions.sample import HELD_WHOLE, WeightedSample
from qemfit.distributions.terms import Ends, Kind, RowTerms, Steps, log_sums, log_total, of_rows, over_nodes
from qemfit.em.rules import Rule
from qemfit.likelihood.blocks import BLOCK, Block, Events, in_blocks
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.log_likelihood import row_log_probabilities
from qemfit.likelihood.observations.base import Observation, Rows

# The values made at a time, which then stay in cache.
_NODES_AT_ONCE = 16_000
# Only the ratios of the weights matter to an M-step, and a poor start can make them overflow.
_MOST_LOG_WEIGHT = 300.0


@dataclass(slots=True)
class Nodes(Events):
    """Values (pieces, nodes) that stand for parts of some rows. A unit that never fails has the value inf."""

    values: Floats
    shares: Values
    """Each node's share of its row."""
    rows: Ints
    component: int | None = None

    def terms(self, family: Distribution, params: Params, steps: Steps) -> RowTerms:
        ends, shares = (
            Ends(Kind.EXACT, (self.values.T,), family.positive),
            np.broadcast_to(self.shares, self.values.shape).T,
        )
        params = over_nodes(params)
        found = (
            family.terms(ends, params, steps)
            if self.component is None
            else family.class_terms(self.component, ends, params, steps)
        )
        return found.map(lambda term: np.where(shares > 0, term * shares, 0).sum(axis=-2))


class Complete(Rows):
    """The weighted complete sample. One too large to hold is made afresh, block by block, for each pass."""

    def __init__(self, make: Callable[[], Iterable[Block]], size: int) -> None:
        self.size, self._make = size, make
        self._held = list(make()) if size <= HELD_WHOLE else None

    def __len__(self) -> int:
        return 1

    def __iter__(self) -> Iterator[Block]:
        return iter(self._make() if self._held is None else self._held)

    def blocks(self, positive: bool) -> Iterable[Block]:
        return self if self._held is None else self._held

    def of_component(self, component: int) -> "Complete":
        """The units of one of a mixture's classes, as a sample of their own."""

        def blocks() -> Iterator[Block]:
            for block in self:
                if isinstance(nodes := block.events, Nodes) and nodes.component == component:
                    yield replace(block, events=replace(nodes, component=None))

        return Complete(blocks, self.size)

    def _flat(self) -> Iterator[tuple[Floats, Floats]]:
        for block in self:
            nodes = block.events
            assert isinstance(nodes, Nodes)
            weights = np.broadcast_to(block.weight[:, None] * nodes.shares, nodes.values.shape).ravel()
            if (present := weights > 0).any():
                yield (
                    (nodes.values.ravel(), weights)
                    if present.all()
                    else (nodes.values.ravel()[present], weights[present])
                )

    def units(self) -> float:
        """The sum of the weights."""
        return sum(weights.sum() for _, weights in self._flat())

    def as_sample(self) -> WeightedSample:
        """For an M-step in closed form."""
        return WeightedSample(self._flat, self.size)


def e_step(observation: Observation, design: Design, theta: Floats, rule: Rule) -> Complete:
    """The complete sample that stands for a single sample's rows, and for the units that truncation hid."""
    parts = [(part, rule.renewed()) for part in _with_truncated_mass(observation, design, theta)]
    has_causes = observation.known_causes() is not None

    def blocks() -> Iterator[Block]:
        for rows, own_rule in parts:
            if has_causes and (survived := rows.widest().upper == np.inf).any():
                # The complete data of competing risks are the first failure and its cause, so a survivor stays one.
                yield from rows.take(np.flatnonzero(survived)).blocks(design.family.positive)
                rows = rows.take(np.flatnonzero(~survived))
            for nodes in filled(rows, design, theta, own_rule):
                positions = None if rows.positions is None else rows.positions[nodes.rows]
                yield Block(nodes, rows.weights[nodes.rows], positions)

    pieces = [part.pieces() for part, _ in parts]
    size = sum(np.where(lower < upper, rule.nodes, 1).sum() for lower, upper, _ in pieces)
    return Complete(blocks, int(size) * len(design.family.components))


def _with_truncated_mass(observation: Observation, design: Design, theta: Floats) -> list[Observation]:
    """A row of weight w, seen with probability P, stands for w (1 - P) / P more outside its window."""
    rows = observation.informative()
    if not rows.is_truncated:
        return [replace(rows, weight=rows.weights)]
    seen = row_log_probabilities(rows.seen(), design, theta)
    parts, odds = [rows.untruncated()], [np.zeros(rows.row_count)]
    for hidden, possible in rows.hidden(design.family.positive):
        parts.append(hidden.take(possible).untruncated())
        odds.append(row_log_probabilities(parts[-1], design, theta) - seen[possible] if len(possible) else np.empty(0))
    excess = max(np.nanmax(np.concatenate(odds)) - _MOST_LOG_WEIGHT, 0)
    weights = [part.weights * np.exp(log_odds - excess) for part, log_odds in zip(parts, odds, strict=True)]
    return [part.take(np.flatnonzero(w > 0), w[w > 0]) for part, w in zip(parts, weights, strict=True) if (w > 0).any()]


def filled(observation: Observation, design: Design, theta: Floats, rule: Rule) -> Iterator[Nodes]:
    """In blocks, the values that stand for each row. The shares of a row that is possible add up to 1."""
    if not observation.row_count:
        return
    lower, upper, owners = observation.pieces()
    exact = np.bincount(owners, lower == upper, observation.row_count) > 0
    each = max(1, _NODES_AT_ONCE * observation.row_count // (rule.nodes * len(owners)))
    chunks = [(rows, None) for rows in in_blocks(np.flatnonzero(exact), BLOCK)]
    for rows, block in [*chunks, *((rows, at) for at, rows in enumerate(in_blocks(np.flatnonzero(~exact), each)))]:
        part = observation.take(rows)
        for nodes in _fill(part, design.family, design.row_parameters(theta, part.positions), rule, block):
            nodes.rows = rows[nodes.rows]
            yield nodes


def _fill(rows: Observation, family: Distribution, theta: Params, rule: Rule, block: int | None) -> list[Nodes]:
    """For rows that are all exact, if `block` is None, or else all censored."""

    def values_within(part: Distribution, own: Params, a: Floats, b: Floats) -> tuple[Floats, Values]:
        return (a[:, None], 1.0) if block is None else rule.values(part, own, a, b, block)

    pieces, causes, classes = rows.pieces(), rows.known_causes(), family.unseen_classes(theta)
    if rows.is_plain and classes[0].label is None and not (rule.splits_at_kinks and family.kinked_parameters):
        return [Nodes(*values_within(family, theta, *pieces[:2]), pieces[2])]
    found = []
    for label, part, own, share in classes:
        a, b, owners = pieces
        if causes is not None:
            a, b, owners = (each[(causes[pieces[2]] == label) | (causes[pieces[2]] < 0)] for each in pieces)
        if rule.splits_at_kinks and block is not None:
            a, b, owners = _split_at_kinks(part, own, a, b, owners)
        share, *own = of_rows([share, *own], owners)
        mass = (part.logpdf(a, *own) if block is None else part.log_between(a, b, *own)) + np.log(share)
        if not len(possible := np.flatnonzero(mass > -np.inf)):
            continue
        owners, own = owners[possible], of_rows(own, possible)
        values, shares = values_within(part, own, a[possible], b[possible])
        logs = mass[possible] + np.log(shares * np.ones(values.shape)).T + rows.log_kernel(values.T, owners)
        logs += family.log_class_chance(label, values.T, own)
        found.append(Nodes(values, np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf), owners, label))
    # Any class that is left holds the units that never fail.
    if family.class_count > len(classes) and len(owners := pieces[2][pieces[1] == np.inf]):
        never, share = np.full((1, len(owners)), np.inf), family.proportions(*of_rows(theta, owners))[-1]
        logs = np.log(share) + rows.log_kernel(never, owners) + np.zeros(never.shape)
        found.append(Nodes(never.T, logs, owners, len(classes)))
    if found:
        masses, whose = (
            np.concatenate(each) for each in zip(*((log_total(n.shares), n.rows) for n in found), strict=True)
        )
        totals = log_sums(masses, whose, rows.row_count)
        for nodes in found:
            nodes.shares = np.nan_to_num(np.exp(nodes.shares - totals[nodes.rows])).T
    return found


def _split_at_kinks(
    family: Distribution, theta: Params, a: Floats, b: Floats, owners: Ints
) -> tuple[Floats, Floats, Ints]:
    """Pieces within which the density is smooth, with their rows."""
    for kinks in family.kinks(*theta):
        kink = np.broadcast_to(of_rows([kinks], owners)[0], a.shape)
        across = (a < kink) & (kink < b)
        a, b = np.append(a, kink[across]), np.append(np.where(across, kink, b), b[across])
        owners = np.append(owners, owners[across])
    return a, b, owners
