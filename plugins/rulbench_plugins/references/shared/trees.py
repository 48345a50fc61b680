"""Extremely randomised trees, kept as flat arrays so that one prediction is cheap."""

from __future__ import annotations

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.shared.curves import Indices

_KEPT = (np.arange(8) + 0.5) / 8  # the quantiles of its targets that a leaf keeps
_DEEPEST = 16
_FEATURES_TRIED = 0.7  # their share, at each split
_DEVICES_SEEN = 0.6  # their share, by each tree


class QuantileTrees:
    """A tree for each row of `targets`. `owners` says which device each row of features is from."""

    def __init__(
        self,
        features: Floats,
        targets: Floats,
        owners: Indices,
        leaf: int,
        rng: np.random.Generator,
    ) -> None:
        import sklearn
        from sklearn.tree import ExtraTreeRegressor

        self.centre, self.spread = features.mean(axis=0), features.std(axis=0)
        self.spread[self.spread <= 1e-9 * np.abs(self.centre) + 1e-300] = np.inf
        rows = self._standardised(features)
        devices = int(owners.max()) + 1
        state = np.random.RandomState(rng.integers(2**32))
        columns, cuts, children, leaves, roots = [], [], [], [], [0]
        with sklearn.config_context(skip_parameter_validation=True):
            for target in targets:
                # A device's records are nearly copies, so it is devices that are sampled.
                chosen = (rng.permutation(devices) < np.ceil(_DEVICES_SEEN * devices))[owners]
                grower = ExtraTreeRegressor(
                    max_depth=_DEEPEST,
                    min_samples_leaf=leaf,
                    max_features=_FEATURES_TRIED,
                    random_state=state,
                )
                tree = grower.fit(rows[chosen], target[chosen], check_input=False).tree_
                below = np.column_stack([tree.children_left, tree.children_right])
                itself = np.arange(tree.node_count)[:, None]
                children.append(roots[-1] + np.where(below < 0, itself, below))
                columns.append(np.maximum(tree.feature, 0))
                cuts.append(tree.threshold.copy())
                leaves.append(_leaf_quantiles(tree.apply(rows), target, tree.node_count))
                roots.append(roots[-1] + tree.node_count)
        self.columns, self.cuts = np.concatenate(columns), np.concatenate(cuts)
        self.children, self.leaves = np.vstack(children).ravel(), np.vstack(leaves)
        self.roots = np.array(roots[:-1])

    def neighbours(self, features: Floats) -> Floats:
        """For each row and tree, targets from the leaf that the row falls in."""
        rows = self._standardised(features)
        values, starts = rows.ravel(), np.arange(len(rows))[:, None] * rows.shape[1]
        nodes = np.tile(self.roots, (len(rows), 1))
        for _ in range(_DEEPEST):  # a leaf is its own child
            right = values[starts + self.columns[nodes]] > self.cuts[nodes]
            nodes = self.children[2 * nodes + right]
        return np.asarray(self.leaves[nodes], float)

    def _standardised(self, features: Floats) -> np.typing.NDArray[np.float32]:
        """Trees work in single precision, which would lose a small change in a large value."""
        scaled = np.clip((features - self.centre) / self.spread, -1e6, 1e6)
        return np.ascontiguousarray(scaled, np.float32)


def _leaf_quantiles(leaves: Indices, target: Floats, nodes: int) -> Floats:
    """Leaves are filled from every device, also those that the tree was not grown on."""
    counts = np.bincount(leaves, minlength=nodes)
    ranks = (counts.cumsum() - counts)[:, None] + (counts[:, None] * _KEPT).astype(int)
    return target[np.lexsort((target, leaves))].take(ranks, mode="clip").astype(np.float32)
