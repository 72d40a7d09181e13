"""Penalised piecewise-exponential regression, with penalties chosen by marginal likelihood.

The log hazard of row i in bin b is offset[i, b] + Σ x[i] · Θ · shape[b], over blocks. Keeping rows
and bins apart, where a Poisson regression would take a row for each pair, is what makes it quick.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, combinations_with_replacement

import numpy as np

from haps_core.base.arrays import Floats, Ints
from haps_core.models.protocol import SurvivalData

MAX_STEPS = 14
SETTLED = 0.1  # the gain in log likelihood that another step would bring
SAMPLE = 5000  # rows on which a large fit finds its way first
# A spread of coefficients starts out wide, so that a real effect is not missed.
FIRST_SPREAD = 0.08


@dataclass(frozen=True)
class Prior:
    """A group of coefficients is normal about 0. Its spread is learnt, starting from ``spread``
    with the ``worth`` of that many coefficients; an infinite worth fixes it."""

    spread: float
    worth: float = 2


@dataclass(frozen=True)
class Block:
    """Each column of ``x`` has a coefficient for each column of ``shape``."""

    x: Floats  # (rows, columns)
    shape: Floats  # (bins, functions of time)
    group: Ints  # (columns,) positions among the priors


@dataclass(frozen=True)
class Exposure:
    """The weighted time at risk, and events, of each row in each bin."""

    time: Floats
    events: Floats

    @classmethod
    def of(cls, data: SurvivalData, edges: Floats) -> "Exposure":
        """For the bins (edges[k], edges[k + 1]]."""
        inside = np.minimum(data.stop[:, None], edges[1:]) - np.maximum(
            data.start[:, None], edges[:-1]
        )
        events, who = np.zeros(inside.shape), np.flatnonzero(data.event)
        own = np.clip(np.searchsorted(edges, data.stop[who]) - 1, 0, len(edges) - 2)
        events[who, own] = data.weight[who]
        return cls(np.maximum(inside, 0) * data.weight[:, None], events)

    @property
    def level(self) -> float:
        """The log of the overall rate."""
        return float(np.log(self.events.sum() / self.time.sum()))


def fit_piecewise(
    blocks: Sequence[Block], exposure: Exposure, offset: Floats, priors: Sequence[Prior]
) -> list[Floats]:
    """Each block's effects, (columns, bins). ``offset`` is (rows or 1, bins or 1)."""
    blocks, rows = list(blocks), len(exposure.time)
    offset = np.broadcast_to(offset, exposure.time.shape)
    problem = _Problem(blocks, exposure, offset, priors)
    first = [p.spread if np.isinf(p.worth) else max(p.spread, FIRST_SPREAD) for p in priors]
    beta: Floats = np.zeros(len(problem.group))
    precision = np.array(first) ** -2.0
    if (
        rows > 2 * SAMPLE
        and exposure.events[(some := slice(None, None, rows // SAMPLE))].sum() > 50
    ):
        sampled = [replace(block, x=block.x[some]) for block in blocks]
        part = Exposure(exposure.time[some], exposure.events[some])
        beta, precision = _Problem(sampled, part, offset[some], priors).solve(beta, precision)
    return problem.effects(problem.solve(beta, precision)[0])


class _Problem:
    def __init__(
        self, blocks: list[Block], exposure: Exposure, offset: Floats, priors: Sequence[Prior]
    ) -> None:
        self.blocks, self.time, self.offset = blocks, exposure.time, offset
        self.x = np.hstack([block.x for block in blocks])
        self.observed = self.x.T @ exposure.events
        self.group = np.concatenate([np.repeat(b.group, b.shape.shape[1]) for b in blocks]).astype(
            int
        )
        self.places = _slices([b.x.shape[1] * b.shape.shape[1] for b in blocks])
        self.columns = _slices([b.x.shape[1] for b in blocks])
        self.learnt = np.array([np.isfinite(prior.worth) for prior in priors])
        self.worth = np.where(self.learnt, [prior.worth for prior in priors], 1.0)
        self.squares = self.worth * np.array([prior.spread for prior in priors]) ** 2

    def effects(self, beta: Floats) -> list[Floats]:
        return [
            beta[place].reshape(-1, block.shape.shape[1]) @ block.shape.T
            for block, place in zip(self.blocks, self.places, strict=True)
        ]

    def likelihood(self, beta: Floats) -> tuple[float, Floats]:
        """With the expected events of each row in each bin."""
        table = np.vstack(self.effects(beta))
        expected = self.x @ table
        expected += self.offset
        np.exp(np.minimum(expected, 60, out=expected), out=expected)
        expected *= self.time
        return float((self.observed * table).sum() - expected.sum()), expected

    def solve(self, beta: Floats, precision: Floats) -> tuple[Floats, Floats]:
        """Newton's method, with Fellner and Schall's update of the penalties at each step."""
        value, expected = self.likelihood(beta)
        for _ in range(MAX_STEPS):
            residual = self.observed - self.x.T @ expected
            pairs = zip(self.blocks, self.columns, strict=True)
            gradient = np.concatenate([(residual[own] @ b.shape).ravel() for b, own in pairs])
            information = self._information(expected)
            aim = gradient + information @ beta
            if self.learnt.any():
                precision = self._updated(information, aim, precision)
            penalty = precision[self.group]
            step = np.linalg.solve(information + np.diag(penalty), aim) - beta
            gain, before = step @ (gradient - penalty * beta), value - penalty @ beta**2 / 2
            for _ in range(25):
                value, expected = self.likelihood(beta + step)
                if value - penalty @ (beta + step) ** 2 / 2 >= before - 1e-9 * abs(before):
                    break
                step /= 2
            beta = beta + step
            if gain < 2 * SETTLED:
                break
        return beta, precision

    def _updated(self, information: Floats, aim: Floats, precision: Floats) -> Floats:
        penalty = precision[self.group]
        covariance = np.linalg.inv(information + np.diag(penalty))
        freedom, squares = (
            np.bincount(self.group, each, len(precision))
            for each in (1 - penalty * np.diag(covariance), (covariance @ aim) ** 2)
        )
        return np.where(self.learnt, (freedom + self.worth) / (squares + self.squares), precision)

    def _information(self, expected: Floats) -> Floats:
        whole = np.empty((len(self.group),) * 2)
        for (a, rows), (b, columns) in combinations_with_replacement(
            list(zip(self.blocks, self.places, strict=True)), 2
        ):
            part = _between(a, b, expected)
            whole[rows, columns], whole[columns, rows] = part, part.T
        return whole


def _between(a: Block, b: Block, expected: Floats) -> Floats:
    """The information between two blocks' coefficients, summed first over whichever is cheaper."""
    (p, q), (r, s) = ((block.x.shape[1], block.shape.shape[1]) for block in (a, b))
    shapes = (a.shape[:, :, None] * b.shape[:, None, :]).reshape(len(a.shape), q * s)
    if p * r <= min(p, r) * q * s + 8:
        products = (a.x[:, :, None] * b.x[:, None, :]).reshape(len(a.x), p * r)
        found = ((products.T @ expected) @ shapes).reshape(p, r, q, s)
    else:
        weights = (expected @ shapes).T
        pairs = [(a.x.T * w) @ b.x if p <= r else a.x.T @ (b.x * w[:, None]) for w in weights]
        found = np.stack(pairs, axis=2).reshape(p, r, q, s)
    return found.transpose(0, 2, 1, 3).reshape(p * q, r * s)


def _slices(sizes: list[int]) -> list[slice]:
    return [slice(end - size, end) for size, end in zip(sizes, accumulate(sizes), strict=True)]
