"""Every count has a limit on every way in, and the refusal names the setting at fault."""

import importlib
import pkgutil
import shutil

import pytest

from simulator.files.toml_files import Settings
from studies.definition.starter import write_starter

HUGE = 10**12
# They only label something, or are checked by code of their own, which the commands below try.
UNBOUNDED = {"seed", "priority", "values", "max_per_station", "min_per_station"}


def kinds_of(kind):
    return [found for child in kind.__subclasses__() for found in (child, *kinds_of(child))]


def has_open_integer(schema):
    if isinstance(schema, dict):
        ends = {"maximum", "exclusiveMaximum", "const", "enum"}
        if schema.get("type") == "integer" and not ends & schema.keys():
            return True
        schema = list(schema.values())
    return isinstance(schema, list) and any(map(has_open_integer, schema))


def test_every_whole_number_in_a_settings_file_has_a_limit():
    for name in ("simulator", "planning", "studies"):
        for module in pkgutil.walk_packages(importlib.import_module(name).__path__, f"{name}."):
            if not module.name.endswith("__main__"):
                importlib.import_module(module.name)
    assert not [
        f"{kind.__module__}.{kind.__name__}.{name}"
        for kind in kinds_of(Settings)
        for name, field in kind.model_json_schema().get("properties", {}).items()
        if has_open_integer(field) and name not in UNBOUNDED
    ]


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    return write_starter(tmp_path_factory.mktemp("limits")).parent


SIMULATE = "simulate region --fleet baseline.csv"
COMPARE = "compare region --fleet baseline.csv --policy dispatch=closest --policy when_busy=lose"
RUN = "run study.toml --out never"


@pytest.mark.parametrize(
    ("command", "named"),
    [
        (f"{SIMULATE} --replications {HUGE}", "replications"),
        (f"{SIMULATE} --workers {HUGE}", "workers"),
        (f"{SIMULATE} --days {HUGE}", "days"),
        (f"{SIMULATE} --warmup-days {HUGE}", "warmup_days"),
        (f"{COMPARE} --replications {HUGE}", "replications"),
        (f"{RUN} --workers {HUGE}", "workers"),
        (f"{RUN} --serial --set learning.budget={HUGE}", "learning.budget"),
        (
            f"{RUN} --serial --set learning.budget=1e9 --set learning.initial=1e9",
            "learning.initial",
        ),
        (f"{RUN} --serial --set learning.budget=5000 --set learning.batch=5000", "learning.batch"),
        (f"{RUN} --serial --set learning.confirmation={HUGE}", "learning.confirmation"),
        (f"{RUN} --serial --set space.max_per_station={HUGE}", "max_per_station"),
        (f"call-centre --replications {HUGE}", "replications"),
        (f"locate region --model mexclp --vehicles {HUGE}", "vehicles"),
        (f"reproduce dmexclp --out never --serial --set replications={HUGE}", "replications"),
    ],
)
def test_a_huge_count_is_refused_with_its_limit(ambulab, starter, monkeypatch, command, named):
    monkeypatch.chdir(starter)
    ended = ambulab(*command.split())
    assert (ended.code, named in ended.err) == (2, True), ended.err
    assert any(limit in ended.err.replace(",", "") for limit in ("000.", "000 or", "1024.")), (
        ended.err
    )
    assert not (starter / "never").exists()


@pytest.mark.parametrize("flag", ["budget", "top", "max-stations", "max-moves", "vehicles"])
def test_a_huge_question_is_refused(ambulab, town, flag):
    ended = ambulab("suggest", town.folder, f"--{flag}", HUGE)
    assert (ended.code, flag.replace("-", "_") in ended.err) == (2, True), ended.err


def test_a_row_of_sums_is_blamed_and_not_the_travel_times(ambulab, starter, tmp_path):
    region = shutil.copytree(starter / "region", tmp_path / "region")
    *rows, last = (region / "zones.csv").read_text("utf-8").splitlines()
    total = f"Total,{last.partition(',')[2]}"
    (region / "zones.csv").write_text("\n".join([*rows, last, total]), "utf-8")
    said = ambulab("simulate", region, "--fleet", starter / "baseline.csv").err
    assert f"zones.csv, row {len(rows) + 2}: 'Total' looks like a row of sums" in said
