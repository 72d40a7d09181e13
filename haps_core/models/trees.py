"""Decision trees as plain arrays, which predict, and are saved, without their library."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from haps_core.base.arrays import Floats, Ints


@dataclass(frozen=True)
class Trees:
    """The nodes of many trees, end to end. A row goes left if its value is below the threshold."""

    roots: Ints  # (trees,)
    feature: Ints  # (nodes,)
    threshold: Floats
    children: Ints  # (nodes, 2); -1 at a leaf

    @classmethod
    def of(cls, trees: Iterable[tuple[Ints, Floats, Ints, Ints]]) -> "Trees":
        """From each tree's feature, threshold, left child and right child."""
        feature, threshold, left, right = zip(*trees, strict=True)
        sizes = np.array([len(nodes) for nodes in feature])
        roots = np.cumsum(sizes) - sizes
        children = np.column_stack([np.concatenate(left), np.concatenate(right)])
        children = np.where(children < 0, -1, children + np.repeat(roots, sizes)[:, None])
        return cls(roots, np.concatenate(feature), np.concatenate(threshold), children)

    @property
    def is_leaf(self) -> np.ndarray:
        """For each node, whether it is a leaf."""
        return np.asarray(self.children[:, 0] < 0)

    def leaves(self, x: Floats) -> Ints:
        """The node at which each row ends in each tree, (rows, trees)."""
        inner, children, values = ~self.is_leaf, self.children.ravel(), x.ravel()
        found = np.tile(self.roots, (len(x), 1))
        # A few rows at a time keep the working arrays in the processor's cache.
        size = max(1, 30_000 // len(self.roots))
        for first in range(0, len(x), size):
            node = found[first : first + size].reshape(-1)
            going = np.flatnonzero(inner[node])
            at, row = node[going], (first + going // len(self.roots)) * x.shape[1]
            while len(going):
                at = children[2 * at + (values[row + self.feature[at]] >= self.threshold[at])]
                node[going] = at
                more = np.flatnonzero(inner[at])
                going, at, row = going[more], at[more], row[more]
        return found
