import gc
import json
import os
import shutil
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from unittest import mock

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from ambulab.cli import main
from studies import open_run, write_report
from tests.town import run_settings, run_town

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# As the commands do: sifting the libraries' many lasting objects takes a twentieth of the time.
gc.set_threshold(50_000)

ROOT = Path(__file__).parent.parent
QUIET_BROWSER = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
SLOW_FIXTURES = {"browser", "on_ray", "after_the_tutorial"}
# With an empty cache, the first of these compiles the whole kernel, which takes a minute. Meanwhile
# the other worker takes the next, which need little of it. Then come the long files, and lastly the
# short ones, so that both workers end together.
FIRST_TO_LAST = (
    "tests/simulator/engine/test_against_models.py",
    "tests/surrogate/",
    "tests/active_learning/",
    "tests/simulator/files/",
    "tests/simulator/call_centre/",
    "tests/studies/",
    "",
)


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: list(map(item.nodeid.startswith, FIRST_TO_LAST)).index(True))


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real data, which is not part of the repository."""
    folder = Path(os.environ.get("AMBULAB_REFERENCE_DATA", ROOT.parent / "shared")).resolve()
    if not (folder / "regions").is_dir():
        reason = f"no reference data in {folder}; set AMBULAB_REFERENCE_DATA"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return folder


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def ambulab(capsys):
    """Runs a command in this process: `ambulab("simulate", "demo-city", ...)`."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def no_report():
    """For tests that read no report, as writing one takes longer than a small study does."""
    with mock.patch("studies.report.write_report"):
        yield


@pytest.fixture(scope="session")
def shared_run(tmp_path_factory):
    """`shared_run(name, make)`: the run that `make(folder)` leaves, made once for all workers."""
    own = tmp_path_factory.getbasetemp()
    common = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own

    def made_once(name, make):
        folder, done = common / name, common / f"{name}.done"
        with FileLock(common / f"{name}.lock"):
            if not done.exists():
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
                # The test that asks first may have `no_report`, but later ones read the report.
                with mock.patch("studies.report.write_report", write_report):
                    make(folder)
                done.touch()
        return open_run(folder / "run", trust_oracle=True)

    return made_once


@pytest.fixture(scope="session")
def town(shared_run):
    """A finished run with a poor baseline. Tests must not write into its folder."""
    return shared_run("town", run_town)


@pytest.fixture(scope="session")
def uncertain_town(shared_run):
    """Likewise, with a range of sizes and of demand."""
    space = {"vehicles": [4, 5], "parameters": {"demand_scale": [0.5, 1.5]}}
    learning = {"initial": 24, "batch": 2, "budget": 24}
    return shared_run("uncertain", partial(run_town, space=space, learning=learning))


@pytest.fixture(scope="session")
def bowl(shared_run):
    """Another oracle, with no region, no sites and no baseline. Its best x is 0.3."""
    return shared_run("bowl", run_bowl)


def run_bowl(folder):
    (folder / "bowl.py").write_text(
        "def cost(point, seed):\n    return {'cost': 1 + (point['x'] - 0.3) ** 2}\n"
    )
    study = {
        "oracle": {"function": "bowl.py:cost"},
        "space": {"parameters": {"x": [0.0, 1.0]}},
        "objective": {"metric": "cost"},
        "learning": {"initial": 12, "batch": 2, "budget": 12},
    }
    return run_settings(folder, study)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("no chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET_BROWSER)
