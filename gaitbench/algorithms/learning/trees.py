"""Tree ensembles: trains them with XGBoost, and evaluates them without any library."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from gaitbench.model import Floats, Ints
from gaitbench.signals.series import batches

# A leaf's value, or [feature, threshold, node if below the threshold, node otherwise].
Node: TypeAlias = float | list[Any]
_MAX_DEPTH = 64
_MAX_VALUE = 3e38  # in single precision


class Trees:
    """For each output, the trees whose leaves add up to it. Raises ValueError if malformed.

    Following each row down each tree is slow in numpy. Instead, every split is tested on every row.
    Then, from the lowest splits up, each split records the leaf that its chosen branch reaches.
    """

    def __init__(self, by_output: Sequence[Sequence[Node]]) -> None:
        self.by_output = [list(trees) for trees in by_output]
        # In depth-first order, so that 'below' is the next node.
        nodes: list[list[float]] = []
        roots = []
        for tree in (tree for trees in by_output for tree in trees):
            roots.append(len(nodes))
            _flatten(tree, nodes, 0)
        table = np.array(nodes, dtype=float)
        if not (roots and all(by_output) and (np.abs(table) < _MAX_VALUE).all()):
            raise ValueError("every output needs a tree, and every number must be finite")
        self._value = table[:, 1].copy()
        column, above, height = table[:, [0, 2, 3]].T.astype(np.intp)
        self._roots, self._firsts = np.array(roots), np.cumsum([0, *map(len, by_output[:-1])])
        self.features_needed = int(column.max()) + 1

        # A leaf is identified by its offset from its root, which usually fits in a byte.
        sizes = np.diff(roots, append=len(nodes))
        offsets = np.arange(len(nodes)) - self._roots.repeat(sizes)
        self._leaves = np.arange(sizes.max(), dtype=np.min_scalar_type(sizes.max()))[:, None]
        # The working table has a row for each such leaf, and then one for each split, lowest first.
        splits = np.argsort(height, kind="stable")[np.count_nonzero(height == 0) :]
        row_of = offsets
        row_of[splits] = len(self._leaves) + np.arange(len(splits))
        self._root_rows, self._table_rows = row_of[roots], len(self._leaves) + len(splits)
        # Many splits make the same test. A complex number holds both its feature and its threshold.
        test = np.zeros(len(nodes), dtype=np.intp)
        tests, test[splits] = np.unique((column + 1j * self._value)[splits], return_inverse=True)
        self._column = tests.real.astype(np.intp)
        self._threshold = tests.imag.astype(np.float32)[:, None]
        # For each height above the leaves: its splits' rows, their tests, and their branches' rows.
        self._levels = []
        for level in range(1, height.max() + 1):
            at = np.flatnonzero(height == level)
            rows = slice(row_of[at[0]], row_of[at[-1]] + 1)
            self._levels.append((rows, test[at], row_of[at + 1], row_of[above[at]]))

    def __call__(self, features: Floats) -> Floats:
        """A row of outputs for each row of features."""
        sums = np.empty((len(features), len(self._firsts)))
        for rows in batches(len(features), item_size=self._table_rows // 16):  # a table of bytes
            leaves = self._value.take(self._leaves_reached(features[rows]))
            sums[rows] = np.add.reduceat(leaves, self._firsts, axis=1)
        return sums

    def _leaves_reached(self, features: Floats) -> Ints:
        """Node numbers, of shape (rows, trees)."""
        columns = features.T.astype(np.float32, order="C")  # the libraries' precision
        table = np.empty((self._table_rows, len(features)), self._leaves.dtype)
        table[: len(self._leaves)] = self._leaves
        passed = (columns.take(self._column, axis=0) < self._threshold).view(np.uint8)
        for rows, tests, below_rows, above_rows in self._levels:
            # This equals np.where, which is many times slower on bytes.
            above, to_below = table.take(above_rows, axis=0), table.take(below_rows, axis=0)
            to_below -= above
            to_below *= passed.take(tests, axis=0)
            np.add(above, to_below, out=table[rows])
        offsets = table.take(self._root_rows, axis=0).T
        return np.asarray(np.add(offsets, self._roots, order="C"))

    def __add__(self, other: "Trees") -> "Trees":
        return Trees([a + b for a, b in zip(self.by_output, other.by_output, strict=True)])

    def scaled(self, factor: float) -> "Trees":
        return Trees([[_scaled(tree, factor) for tree in trees] for trees in self.by_output])


def _scaled(node: Node, factor: float) -> Node:
    if isinstance(node, list):
        return [*node[:2], *(_scaled(branch, factor) for branch in node[2:])]
    return round(factor * node, 6)


def _flatten(node: Node, nodes: list[list[float]], level: int) -> int:
    """Appends [feature, threshold or value, index of 'above', height] for each node.

    Returns the height: the number of splits on the longest way down.
    """
    if isinstance(node, float | int):
        nodes.append([0, node, 0, 0])
        return 0
    match node:
        case [int(column), float(threshold) | int(threshold), below, above] if (
            0 <= column < 2**31 and level < _MAX_DEPTH
        ):
            nodes.append(split := [column, threshold, 0, 0])
            lower = _flatten(below, nodes, level + 1)
            split[2] = len(nodes)
            split[3] = height = 1 + max(lower, _flatten(above, nodes, level + 1))
            return height
    raise ValueError("a node is neither a number nor [feature, threshold, below, above]")


def shortest_float32(value: float) -> float:
    """The shortest decimal that means the same in single precision."""
    return float(str(np.float32(value)))


def boost(
    features: Floats,
    labels: Ints,
    weights: Floats,
    *,
    outputs: int,
    rounds: int,
    settings: Mapping[str, Any],
    start: Trees | None = None,
) -> Trees:
    """Trains trees that sum to log-odds, or to a logit for each class, continuing from `start`."""
    import xgboost

    margins = np.zeros((len(labels), outputs)) if start is None else start(features)
    objective: dict[str, Any] = {"objective": "binary:logistic"}
    if outputs > 1:
        objective = {"objective": "multi:softprob", "num_class": outputs}
    booster = xgboost.train(
        {**objective, "nthread": 1, "seed": 0, "max_bin": 64, **settings},
        xgboost.DMatrix(features, labels, weight=weights, base_margin=margins, nthread=1),
        rounds,
    )
    trained = json.loads(booster.save_raw("json"))["learner"]["gradient_booster"]["model"]["trees"]
    trees = Trees([[_node(tree, 0) for tree in trained[i::outputs]] for i in range(outputs)])
    return trees if start is None else start + trees


def _node(tree: Mapping[str, Any], index: int) -> Node:
    value = tree["split_conditions"][index]
    if tree["left_children"][index] < 0:
        return round(float(value), 4)
    below, above = (_node(tree, tree[f"{side}_children"][index]) for side in ("left", "right"))
    return [tree["split_indices"][index], shortest_float32(value), below, above]
