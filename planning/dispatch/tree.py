"""A decision tree that predicts the rank chosen (Theeuwes et al., section 4), on scikit-learn."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from planning.dispatch.proposals import Decisions
from planning.dispatch.scoring import FOLDS, stratified_folds, weighted_f1
from simulator.arrays import Floats, Ints
from simulator.week import DAY

_DEPTHS = range(1, 9)
_GROWTH_RULES = [
    {"criterion": criterion, "min_samples_leaf": leaf}
    for leaf in (25, 5)
    for criterion in ("gini", "entropy")
]
# Beyond this many decisions, tuning on more takes minutes and seldom picks another candidate.
_MOST_TO_TUNE_ON = 5_000
# Stands for the drive of an option that is not there, and the shift of a crew that has none.
_ENDLESS = float(DAY)


@dataclass(frozen=True)
class Branch:
    """A node of the tree. A leaf has no question, and predicts `rank`."""

    rank: int
    decisions: int  # in the training set, that come this way
    share: float  # of those, that chose `rank`
    question: str | None = None
    yes: "Branch | None" = None
    no: "Branch | None" = None


def grow_tree(train: Decisions, test: Decisions, seed: int) -> tuple[Branch, Ints]:
    """The tree, tuned by cross-validation on `train`, and the ranks it predicts for `test`."""
    from sklearn.tree import DecisionTreeClassifier

    questions, matrix = _features(train)
    some = np.random.default_rng(seed).permutation(len(train))[:_MOST_TO_TUNE_ON]
    folds = stratified_folds(train.rank[some], seed)
    scores = np.zeros((len(_DEPTHS), len(_GROWTH_RULES)))
    for (position, rule), fold in product(enumerate(_GROWTH_RULES), range(FOLDS)):
        seen, unseen = some[folds != fold], some[folds == fold]
        tree = DecisionTreeClassifier(max_depth=_DEPTHS[-1], random_state=seed, **rule)
        by_depth = _predict_by_depth(tree.fit(matrix[seen], train.rank[seen]), matrix[unseen])
        scores[:, position] += [weighted_f1(train.rank[unseen], ranks) for ranks in by_depth]
    depth, best = np.unravel_index(scores.argmax(), scores.shape)  # A tie goes to the simpler.
    tree = DecisionTreeClassifier(
        max_depth=_DEPTHS[depth], random_state=seed, **_GROWTH_RULES[best]
    )
    tree.fit(matrix, train.rank)
    return _branch(tree, 0, questions), tree.predict(_features(test)[1])


def _predict_by_depth(tree: Any, matrix: Floats) -> list[Ints]:
    """A shallower tree is the top of a deeper one, so one fit serves every depth."""
    paths = tree.decision_path(matrix)
    root, leaf = paths.indptr[:-1], paths.indptr[1:] - 1
    ranks = tree.classes_[tree.tree_.value[:, 0].argmax(axis=1)]
    return [ranks[paths.indices[np.minimum(root + depth, leaf)]] for depth in _DEPTHS]


def _features(decisions: Decisions) -> tuple[list[str], Floats]:
    """For each column, the question that a split on it asks. Flags are 0 where they hold."""
    minutes = np.minimum(decisions.minutes, _ENDLESS)
    flags, lost = decisions.flags(0), decisions.coverage_lost
    by_option = {
        "is option # handing over": ~flags["handing_over"],
        "is option # on its way to a less urgent call": ~flags["less_urgent_call"],
        "is option # idle": flags["handing_over"] | flags["less_urgent_call"],
        "is option # the service's own": flags["neighbouring_service"] | flags["other_service"],
        "is option # from a neighbour": ~flags["neighbouring_service"],
        "is option # within {:.1f} min of the scene": minutes,
        "is the next option within {:.1f} min of option #": np.diff(minutes),
        "does option #'s shift end within {:.0f} min": np.minimum(decisions.shift_left, _ENDLESS),
        "does option # lose coverage of at most {:.3g}": lost,
        "does the next lose at most {:.3g} more coverage than option #": np.diff(lost),
    }
    columns = {"is the priority at most {:g}": decisions.priority}
    for question, values in by_option.items():
        columns |= {question.replace("#", str(n + 1)): each for n, each in enumerate(values.T)}
    return list(columns), np.column_stack(list(columns.values()))


def _branch(tree: Any, node: int, questions: list[str]) -> Branch:
    """Splits that change no prediction are left out."""
    nodes = tree.tree_
    shares = nodes.value[node, 0]
    leaf = Branch(
        int(tree.classes_[shares.argmax()]), int(nodes.n_node_samples[node]), float(shares.max())
    )
    if nodes.children_left[node] < 0:
        return leaf
    yes = _branch(tree, nodes.children_left[node], questions)
    no = _branch(tree, nodes.children_right[node], questions)
    if not (yes.question or no.question) and yes.rank == no.rank:
        return leaf
    question = questions[nodes.feature[node]].format(nodes.threshold[node]).capitalize() + "?"
    return replace(leaf, question=question, yes=yes, no=no)
