"""Answers that would mislead come with a warning, or are refused."""

import pytest

from simulator import InputError, InputWarning
from studies import run_study, suggest
from studies.report import writing
from tests.studies.runs.tiny import TINY

DMEXCLP = {"operations.redeployment": "dmexclp"}
LOSING = {"operations.when_busy": "lose", "objective.metric": "mean_response"}


@pytest.mark.parametrize(
    ("settings", "caveat"),
    [
        (DMEXCLP, "an empty one is not closed"),
        (LOSING, "leaves out the calls that are lost"),
        ({"simulation.replay": "log.csv"}, "replay the same 40 calls"),
    ],
)
def test_the_run_the_question_and_the_report_all_say_it(study, tmp_path, settings, caveat):
    zones = (study.parent / "region/zones.csv").read_text().splitlines()[1:21] * 2
    rows = [f"{30 * n},{line.split(',')[0]},urgent\n" for n, line in enumerate(zones)]
    (study.parent / "log.csv").write_text("time,zone,type\n" + "".join(rows))
    with pytest.warns(InputWarning, match=caveat):
        run = run_study(study, tmp_path / "run", overrides={**TINY, **settings}, serial=True)
    with pytest.warns(InputWarning, match=caveat):
        suggest(run, top=1)
    assert caveat in writing.write_report(run).read_text()


@pytest.mark.filterwarnings("ignore:Vehicles are redeployed", "ignore:The question leads outside")
def test_a_station_can_be_closed_only_if_redeployment_keeps_out_of_it(study, tmp_path):
    anywhere = run_study(study, tmp_path / "any", overrides={**TINY, **DMEXCLP}, serial=True)
    station = anywhere.space.sites[0]
    for closing in ({"closed": [station]}, {"fixed": {station: 0}}, {"max_stations": 3}):
        with pytest.raises(InputError, match='redeploy_to = "staffed"'):
            suggest(anywhere, **closing)
    settings = {**TINY, **DMEXCLP, "operations.redeploy_to": "staffed"}
    staffed = run_study(study, tmp_path / "staffed", overrides=settings, serial=True)
    assert station not in suggest(staffed, top=1, closed=[station])["fleet"].iloc[0]


def test_the_baseline_stays_when_every_fleet_does_alike(study, tmp_path):
    never_late = {f"call_types.{name}.target": 1e6 for name in ("urgent", "other")}
    run = run_study(study, tmp_path / "run", overrides={**TINY, **never_late}, serial=True)
    assert run.confirmation.candidates[0].point == tuple(run.baseline)
