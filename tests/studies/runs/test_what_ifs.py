"""A study of a changed region, and what-ifs as conditions."""

import pytest

from simulator import InputError
from studies.report.assumptions import assumptions_of
from studies.running.launch import run_study
from tests.town import BASELINE, MARKUP, run_town

BRIEF = {
    "simulation": {"days": 7, "replications": 2},
    "learning": {"initial": 8, "batch": 2, "budget": 8, "confirmation": 0},
}


def test_a_study_runs_in_the_changed_region_and_its_folder_keeps_that(tmp_path):
    what_if = {
        "close_station": MARKUP,
        "add_station": {"New": "z1"},
        "type_demand": {"<u>all": 0.5},
    }
    space = {"vehicles": 4, "parameters": {"type_demand": {"<u>all": [0.5, 2]}}}
    run = run_town(tmp_path, what_if=what_if, space=space, **BRIEF)
    assert run.region.calls_per_hour == pytest.approx(0.75)
    baseline = dict(zip(run.space.columns, run.baseline, strict=True))
    assert (baseline["New"], baseline["type_demand.<u>all"]) == (BASELINE[MARKUP], 1)
    evaluations = run.evaluations
    assert not evaluations[MARKUP].any()
    assert evaluations["utilisation"].corr(evaluations["type_demand.<u>all"]) > 0.9
    assert "changed by a what-if" in assumptions_of(run)[-1]
    for study in (tmp_path / "study.toml", run.folder / "study.toml"):
        assert run_study(study, run.folder, serial=True).evaluations.equals(evaluations)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"what_if": {"add_vehicle": "Middle"}}, "the search places them"),
        ({"what_if": {"close_station": "Midle"}}, "Did you mean 'Middle'"),
        ({"space": {"vehicles": 4, "parameters": {"extra_handover.Genral": [0, 9]}}}, "'General'"),
        ({"space": {"vehicles": 4, "parameters": {"extra_handover.General": [-1, 9]}}}, "-1"),
    ],
)
def test_a_wrong_what_if_is_refused_before_anything_is_written(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        run_town(tmp_path, **changes)
    assert not (tmp_path / "run").exists()
