"""What a release offered still works: its names, parameters, flags and seeded results."""

import json
import pkgutil
from pathlib import Path

import pytest

from scripts.pin_release import flags, parameters, seeded_metrics

RELEASES = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).parent.glob("*.json"))
}
# A corrected formula stays as a setting, under which the pinned results must still hold.
AS_RELEASED = {"0.1.0": {"operations.survival_busy": "ratio"}}
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def broken_calls(released, present):
    """The ways in which a call that suited the released parameters could now fail or differ."""
    was, now = ({name: rest for name, *rest in given} for given in (released, present))
    faults = [f"{name} is gone" for name in was if name not in now]
    for name, (kind, default) in now.items():
        if name not in was:
            if default is None and not kind.startswith("VAR"):
                faults.append(f"{name} is new and required")
        elif was[name][1] not in (None, default):
            faults.append(f"{name} has another default")
    order, new_order = (
        [p[0] for p in given if p[1] in BY_POSITION] for given in (released, present)
    )
    if new_order[: len(order)] != order:
        faults.append("the order has changed")
    return faults


def test_the_check_sees_broken_calls():
    released = parameters(lambda region, days=30, *, seed=1: None)
    assert not broken_calls(released, parameters(lambda region, days=30, by=(), *, seed=1: None))
    assert broken_calls(released, parameters(lambda days, region, fleet: None)) == [
        "seed is gone",
        "days has another default",
        "fleet is new and required",
        "the order has changed",
    ]


@pytest.mark.parametrize("release", RELEASES)
def test_names_keep_their_parameters(release):
    faults = {}
    for name, released in RELEASES[release]["names"].items():
        value = pkgutil.resolve_name(name)
        if released is not None and (found := broken_calls(released, parameters(value))):
            faults[name] = found
    assert faults == {}


@pytest.mark.parametrize("release", RELEASES)
def test_commands_keep_their_flags_and_the_order_of_their_arguments(release):
    present = flags()
    for command, words in RELEASES[release]["flags"].items():
        assert set(words) <= set(present[command]), command
        was, now = ([w for w in given if w[0] != "-"] for given in (words, present[command]))
        assert now[: len(was)] == was, command


@pytest.mark.filterwarnings("ignore:The fleet is too small")
@pytest.mark.parametrize(
    ("release", "pinned"),
    [
        pytest.param(release, pinned, id=f"{release} {rule}")
        for release, promises in RELEASES.items()
        for rule, pinned in promises["results"].items()
    ],
)
def test_a_seed_keeps_its_results(release, pinned):
    metrics = seeded_metrics(AS_RELEASED.get(release, {}) | pinned["settings"])
    kept = {name: metrics[name] for name in pinned["metrics"]}
    assert kept == pytest.approx(pinned["metrics"], rel=1e-9, nan_ok=True)
