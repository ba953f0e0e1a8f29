import os
import shutil

import pytest

from tests.pages.town import run_settings, run_town

QUIET_BROWSER = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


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
