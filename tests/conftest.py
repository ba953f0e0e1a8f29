import gc
import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from studies.cli import main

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
