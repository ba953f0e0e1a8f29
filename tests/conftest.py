import gc
import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from ambulab.cli import main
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


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """A finished run with a poor baseline. Tests must not write into its folder."""
    return run_town(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="session")
def uncertain_town(tmp_path_factory):
    """Likewise, with a range of sizes and of demand."""
    space = {"vehicles": [4, 5], "parameters": {"demand_scale": [0.5, 1.5]}}
    learning = {"initial": 24, "batch": 2, "budget": 24}
    return run_town(tmp_path_factory.mktemp("uncertain"), space=space, learning=learning)


@pytest.fixture(scope="session")
def bowl(tmp_path_factory):
    """Another oracle, with no region, no sites and no baseline. Its best x is 0.3."""
    folder = tmp_path_factory.mktemp("bowl")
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
