"""The quicker search for a gain's worth, which large regions get, against the full one."""

import pytest

from simulator import Simulation, compare, load_region

CITY = load_region("demo-city")


@pytest.mark.parametrize("step", [1, -1])
def test_the_quick_search_finds_the_same_worth_with_less_work(monkeypatch, step):
    counts = CITY.fleet.counts
    stations = [name for name in CITY.stations if (name in counts) == (step < 0)]
    other = counts | {name: counts.get(name, 0) + step for name in stations[:4]}
    replicate, runs = Simulation.replicate, []
    monkeypatch.setattr(Simulation, "replicate", lambda *given: runs.append(1) or replicate(*given))

    def weigh():
        runs.clear()
        scenarios = {"today": CITY.fleet, "other": other}
        return compare(CITY, scenarios, days=20, replications=4).worth["other"], len(runs)

    full, full_work = weigh()
    monkeypatch.setattr("simulator.vehicle_equivalents._CALLS_A_STEP", 40_000)
    quick, quick_work = weigh()
    assert abs(full.vehicles) > 1
    assert quick.vehicles == pytest.approx(full.vehicles, rel=0.15)
    assert quick_work < full_work
