import shutil

import pytest

from studies.definition.starter import write_starter
from studies.running.launch import run_study
from tests.studies.runs.tiny import TINY


@pytest.fixture(scope="module", autouse=True)
def _no_report(no_report):
    """Reports have tests of their own."""


@pytest.fixture(scope="module")
def _originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    study = write_starter(folder / "town")
    run_study(study, folder / "run", overrides=TINY, serial=True)
    return folder


@pytest.fixture
def study(tmp_path):
    """The study that `init` writes, with its region and baseline beside it."""
    return write_starter(tmp_path / "town")


@pytest.fixture
def finished(_originals, tmp_path):
    """A finished run of that study, at the tiny size."""
    return shutil.copytree(_originals / "run", tmp_path / "finished")
