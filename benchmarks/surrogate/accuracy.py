"""Errors and intervals on unseen fleets of several sizes."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from benchmarks.common import report, sized
from benchmarks.surrogate.botorch_peer import BoTorchModel
from benchmarks.surrogate.trials import Part, Row, Trial
from surrogate import ModelSettings, Observations, fit
from surrogate.spaces.designs import initial_design, random_design
from surrogate.spaces.points import distinct
from surrogate.spaces.space import Points

_SIZES = {"utrecht": [17, 23], "demo-city": [12, 16], "demo-metro": [30, 40]}
# Ten replications of these hold about 930,000 calls. Regions with periods need whole weeks.
_TRUTH_DAYS = {"utrecht": 500, "demo-city": 959, "demo-metro": 273}
_TRAINING, _UNSEEN, _PIECES = sized((100, 200, 10), (8, 4, 2))


def part(name: str, seeds: Sequence[int]) -> Part:
    truths = {f"truth {piece}": partial(_truth, name, piece) for piece in range(_PIECES)}
    return Part(truths | {str(seed): partial(_predict, name, seed) for seed in seeds}, _summarise)


def _unseen(trial: Trial) -> Points:
    return random_design(trial.space, _UNSEEN, np.random.default_rng(0))


def _truth(name: str, piece: int) -> Row:
    """Each piece has its own calls, so the errors do not all agree."""
    changes = {"space.vehicles": _SIZES[name], "simulation.days": _TRUTH_DAYS[name]}
    trial = Trial(name, 10**9 + piece, changes)
    return {"truth": trial.means(np.array_split(_unseen(trial), _PIECES)[piece]).tolist()}


def _predict(name: str, seed: int) -> Row:
    trial = Trial(name, seed, {"space.vehicles": _SIZES[name]})
    plan, unseen = trial.plan, _unseen(trial)
    points = initial_design(plan.space, _TRAINING, trial.rng("design"))
    assert len(distinct(points, unseen)) == len(distinct(points))
    values = trial.values(points, range(plan.replications), seed)
    observations = Observations(points, values, np.full(len(points), seed))
    fitted = partial(fit, plan.space, observations, features=plan.features, bounds=plan.bounds)
    models = {
        "default": fitted(),
        "default, no features": fitted(ModelSettings(features=False)),
        "ard": fitted(ModelSettings(kernel="ard")),
        "thesis preset": fitted(ModelSettings(kernel="thesis")),
        "BoTorch default GP": BoTorchModel(plan.space, observations),
        "BoTorch with features": BoTorchModel(plan.space, observations, plan.features),
    }
    output = plan.objective.output
    return {
        kind: np.array(model.predict(unseen, output)).tolist() for kind, model in models.items()
    }


def _summarise(results: list[Row]) -> bool:
    if "truth" in results[-1]:
        return False
    truth = np.concatenate([row["truth"] for row in results[:_PIECES]])
    rrse, coverage = {}, {}
    print(f"{'':22}{'median RRSE':>12}{'worst':>8}{'coverage':>10}")
    for name in results[-1]:
        mean, _, low, high = np.stack([seed[name] for seed in results[_PIECES:]], axis=1)
        rrse[name] = np.sqrt(np.mean((mean - truth) ** 2, axis=1)) / truth.std()
        coverage[name] = np.mean((low <= truth) & (truth <= high))
        print(
            f"{name:22}{np.median(rrse[name]):12.3f}{rrse[name].max():8.3f}{coverage[name]:10.1%}"
        )
    ratios = rrse["default"] / rrse["BoTorch default GP"]
    return all(
        [
            report("worst RRSE", rrse["default"].max(), at_most=0.2),
            report("worst ratio to BoTorch's", ratios.max(), at_most=0.5),
            report("pooled coverage", coverage["default"], at_least=0.9, at_most=0.98),
        ]
    )
