"""Learning the simulator from few runs, with every zone a possible station (Amorim, chapter 5)."""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat

from active_learning import Learner, LearningSettings
from simulator import Simulation
from studies.features import queueing_features
from studies.presentation.numbers import format_metric
from studies.reproductions.kit import cities, plots, regions
from studies.reproductions.kit.columns import style
from studies.reproductions.kit.intervals import average, exact, least, summarise
from studies.reproductions.kit.lab import Count, ExperimentSettings, Lab, Several
from studies.reproductions.kit.learning import (
    OUTPUTS,
    THESIS_MODEL,
    UNCERTAINTY,
    FleetOracle,
    fleets_near,
)
from studies.reproductions.kit.report import Report
from surrogate import (
    ModelSettings,
    Objective,
    Observations,
    Surrogate,
    Validation,
    cross_validate,
    fit,
)

THESIS, RANDOM, OURS = METHODS = ("thesis preset", "random sampling", "our default model")
THRESHOLDS = {"survival": (0.19, -1), "mean_response": (8.0, 1)}  # the level, and the bad side
_FEWEST_BEYOND = 0.02
MEASURES = ["rmse", "mae", "rae", "rrse", "correlation"]
LAST_MODEL, WITHIN_SET = "the loop's last model", "cross-validation within a set"


class MetamodelSettings(ExperimentSettings):
    vehicles: Count | None = None
    days: PositiveFloat = 15
    replications: Count = 3
    initial: int = Field(100, ge=10, le=10_000)
    batch: Count = 5
    most_rounds: Count = 150
    pool: int = Field(906, ge=10, le=100_000)
    variance_ratio: float = Field(0.1, gt=0, lt=1)
    learning_runs: Several = 3
    validation_runs: Several = 30
    validation_points: int = Field(200, ge=20, le=10_000)


QUICK = {
    "days": 7,
    "replications": 1,
    "initial": 30,
    "most_rounds": 2,
    "pool": 80,
    "learning_runs": 2,
    "validation_runs": 3,
    "validation_points": 50,
}


class Learned(NamedTuple):
    variance: pd.DataFrame  # the thesis preset's, by round
    errors: pd.Series  # RRSE on unseen points, by method and by first or last fit
    predictions: pd.DataFrame  # the thesis preset's first and last, at those points
    scores: pd.Series  # the thesis preset's last fit: its mean measures over the test sets


def run(settings: MetamodelSettings, lab: Lab, report: Report) -> None:
    region = regions.uncapped(lab.region(cities.porto), report)
    regions.need_survival(region)
    vehicles = lab.fleet_size(region, settings.vehicles, 14)
    stations = regions.usable_stations(region, at_least=2)
    space = fleets_near(region, vehicles, max(3, math.ceil(2 * vehicles / len(stations))))
    simulation = Simulation(region, days=settings.days, replay=lab.replays(region, settings.days))
    simulation.precompile({stations[0]: 1})
    oracle = FleetOracle(simulation, space)
    report.assume(
        f"The {len(space.columns)} inputs span fleets of {space.total[0]} to {space.total[1]} "
        f"vehicles, at most {space.capacity[0]} to a station. The chapter states no sizes."
    )
    seeds = np.random.SeedSequence(lab.seed).generate_state(
        settings.learning_runs + settings.validation_runs
    )
    learning_seeds, validation_seeds = np.split(seeds, [settings.learning_runs])

    def test_set(seed: int) -> Observations:
        points = space.sample(settings.validation_points, np.random.default_rng(seed))
        return oracle.observe(points, seed, settings.replications)

    tests = list(lab.map("Simulating test points", test_set, validation_seeds.tolist()).values())
    tasks = product(OUTPUTS, learning_seeds.tolist())
    learned = lab.map("Learning", lambda task: _learn(oracle, settings, tests, *task), tasks)
    _report_learning(learned, report)
    _report_thresholds({output: found for (output, _), found in learned.items()}, report)
    checks = lab.map("Validating", lambda n: _within_set(oracle, tests[n]), range(len(tests)))
    _report_validation(learned, pd.concat(checks.values(), ignore_index=True), report)


def _fit(oracle: FleetOracle, observations: Observations, method: str) -> Surrogate:
    if method != OURS:
        return fit(oracle.space, observations, THESIS_MODEL)
    features = queueing_features(oracle.simulation.region, oracle.space)
    return fit(oracle.space, observations, ModelSettings(), features=features)


def _learn(
    oracle: FleetOracle,
    settings: MetamodelSettings,
    tests: list[Observations],
    output: str,
    seed: int,
) -> Learned:
    """The thesis's loop; then the other methods, from the same start with as many points."""
    space, rng = oracle.space, np.random.default_rng(seed)
    loop = LearningSettings(
        strategy="variance",
        budget=settings.initial + settings.batch * settings.most_rounds,
        **settings.model_dump(include={"initial", "batch", "pool", "variance_ratio"}),
    )
    with Learner(
        space,
        Objective(output),
        loop,
        model=THESIS_MODEL,
        replications=settings.replications,
        seed=seed,
    ) as learner:
        chosen, history = learner.run(oracle).observations, learner.history
    start = chosen.select(np.arange(settings.initial), [output])
    more = space.sample(max(len(chosen) - len(start), 1), rng)
    added = oracle.observe(more, seed, settings.replications)
    values = np.vstack([start.values[output], added.values[output]])
    drawn = Observations(np.vstack([start.points, more]), {output: values}, [seed] * len(values))
    unseen = np.vstack([test.points for test in tests])[: settings.pool]
    truth = np.concatenate([test.means(output) for test in tests])[: settings.pool]

    errors, predictions = {}, []
    for method, (stage, size) in product(METHODS, (("first", len(start)), ("last", len(chosen)))):
        known = (chosen if method == THESIS else drawn).select(np.arange(size), [output])
        model = _fit(oracle, known, method)
        mean, _, low, high = model.predict(unseen, output)
        errors[method, stage] = np.sqrt(np.nanmean((mean - truth) ** 2)) / np.nanstd(truth)
        if (method, stage) == (THESIS, "last"):
            scores = pd.DataFrame([_score(model, test, output) for test in tests]).mean()
        if method == THESIS:
            columns = {"predicted": mean, "predicted_low": low, "predicted_high": high}
            inputs = pd.DataFrame(unseen, columns=space.columns)[list(UNCERTAINTY)]
            about: dict[str, Any] = {
                "output": output,
                "stage": stage,
                "vehicles_at_first_station": unseen[:, 0],
                "simulated": truth,
            }
            predictions.append(inputs.assign(**about, **columns))
    totals = np.array([each.pool_variance for each in history])
    variance = {"round": range(len(totals)), "pool_variance_percent": 100 * totals / totals[0]}
    return Learned(pd.DataFrame(variance), pd.Series(errors), pd.concat(predictions), scores)


def _score(model: Surrogate, test: Observations, output: str) -> dict[str, float]:
    known = ~np.isnan(means := test.means(output))
    return Validation(output, 1, means[known], model.predict(test.points[known], output)).measures()


def _within_set(oracle: FleetOracle, observations: Observations) -> pd.DataFrame:
    """Tenfold cross-validation on a test set, and each uncertainty's slope among its points."""
    points = observations.points
    sizes = points[:, : len(oracle.space.sites)].sum(axis=1)
    terms = np.column_stack([points[:, -len(UNCERTAINTY) :], sizes, np.ones(len(points))])
    rows = []
    for output in OUTPUTS:
        known = ~np.isnan(means := observations.means(output))
        slopes = dict(
            zip(UNCERTAINTY, np.linalg.lstsq(terms[known], means[known])[0], strict=False)
        )
        check = cross_validate(_fit(oracle, observations.select(outputs=[output]), THESIS), output)
        rows.append({"output": output, **check.measures(), **slopes})
    return pd.DataFrame(rows)


def _report_learning(learned: dict[tuple[str, int], Learned], report: Report) -> None:
    runs = {name: [found for key, found in learned.items() if key[0] == name] for name in OUTPUTS}
    curve = pd.concat(
        found.variance.assign(output=style(output).label, run=number)
        for output in OUTPUTS
        for number, found in enumerate(runs[output], start=1)
    )
    figure = plots.curves(curve, "round", "pool_variance_percent", by="run", panels="output")
    report.figure("variance", "The pool's total variance, against its first value.", figure)
    report.table("variance", "The variance after each round.", curve)
    ends = {name: pd.DataFrame([run.variance.iloc[-1] for run in runs[name]]) for name in OUTPUTS}
    for name, last_rounds in ends.items():
        rounds = ", ".join(f"{count:.0f}" for count in last_rounds["round"])
        report.remarks.append(f"{style(name).label}: the loops ended after {rounds} rounds.")
    report.table("stopping", "The last round of the thesis preset.", summarise(ends, "output"))

    errors = {name: pd.DataFrame([run.errors for run in runs[name]]) for name in OUTPUTS}
    by_method = {
        (style(output).label, *key): errors[output][key].to_frame("rrse")
        for output in OUTPUTS
        for key in product(METHODS, ("first", "last"))
    }
    table = summarise(by_method, "output", "method", "fit")
    figure = plots.dots(table, "method", "rrse", by="fit", panels="output")
    report.figure("methods", "Error on unseen points, at the first and the last fit.", figure)
    report.table("methods", "The same errors. 1 is no better than guessing the mean.", table)
    last = {name: frame.xs("last", axis=1, level=1) for name, frame in errors.items()}
    report.judge(
        survival_variance=exact(ends["survival"]["pool_variance_percent"].max()),
        response_variance=exact(ends["mean_response"]["pool_variance_percent"].max()),
        beats_random=least(frame[RANDOM] - frame[THESIS] for frame in last.values()),
        default_model=least(frame[THESIS] - frame[OURS] for frame in last.values()),
    )


def _report_thresholds(learned: dict[str, Learned], report: Report) -> None:
    both = pd.concat(found.predictions for found in learned.values())
    titled = both.assign(title=[f"{style(row).label}, " for row in both["output"]] + both["stage"])
    figure = plots.agreement(titled, "simulated", "predicted", panels="title", measure="output")
    caption = "One run's first and last predictions of unseen points, with 95% intervals."
    report.figure("predictions", caption, figure)
    report.table("predictions", "Those predictions.", both)
    for output, (level, side) in THRESHOLDS.items():
        last = both[(both["output"] == output) & (both["stage"] == "last")]
        if not _FEWEST_BEYOND < (side * last["predicted"] > side * level).mean() < 0.5:
            level = side * float(np.quantile(side * last["predicted"], 0.9))
            report.assume(
                f"The thesis's threshold for {output} does not set the worst predictions apart "
                "here, so its map marks the worst tenth."
            )
        beyond = side * last["predicted"] > side * level
        limit = format_metric(output, level)
        marked = last.assign(prediction=np.where(beyond, f"worse than {limit}", "the rest"))
        marked = marked.sort_values("prediction", kind="stable")
        inputs = ("location_change", "vehicles_at_first_station")
        figure = plots.scatter(marked, "traffic_error", *inputs, by="prediction")
        caption = f"{style(output).label}: where the last prediction is worse than {limit}."
        report.figure(f"threshold-{output.replace('_', '-')}", caption, figure)


def _report_validation(
    learned: dict[tuple[str, int], Learned], checks: pd.DataFrame, report: Report
) -> None:
    groups = {}
    for name in OUTPUTS:
        scores = [found.scores for (output, _), found in learned.items() if output == name]
        groups[name, LAST_MODEL] = pd.DataFrame(scores)
        groups[name, WITHIN_SET] = checks[checks["output"] == name]
    measures = {key: rows[MEASURES] for key, rows in groups.items()}
    caption = "The thesis's model, averaged over the sets of random test points."
    report.table("validation", caption, summarise(measures, "output", "method"))
    survival, response = (groups[output, LAST_MODEL] for output in OUTPUTS)
    survival_slopes, response_slopes = (groups[output, WITHIN_SET] for output in OUTPUTS)
    report.judge(
        predicts_survival=average(survival["correlation"]),
        predicts_response=average(response["correlation"]),
        survival_easier=average(response["rrse"] - survival["rrse"]),
        traffic_survival=average(100 * survival_slopes["traffic_error"]),
        traffic_response=average(response_slopes["traffic_error"]),
        location_survival=average(100 * survival_slopes["location_change"]),
    )
