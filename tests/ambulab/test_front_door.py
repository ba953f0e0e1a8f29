import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import ambulab
from ambulab.hidden_packages import PACKAGES
from scripts.pin_release import PACKAGES as PUBLIC_PACKAGES

ROOT = Path(ambulab.__file__).parents[1]


def python(*arguments, cwd=ROOT):
    return subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)


def test_it_gives_exactly_the_public_names_of_the_packages():
    modules = [importlib.import_module(package) for package in PUBLIC_PACKAGES]
    public = [(name, getattr(module, name)) for module in modules for name in module.__all__]
    assert sorted(name for name, _ in public) == dir(ambulab) == ambulab.__all__
    assert all(getattr(ambulab, name) is value for name, value in public)
    assert not hasattr(ambulab, "simulat")


@pytest.mark.parametrize("use", ["", "ambulab.simulate"])
def test_it_loads_no_heavy_library(use):
    loaded = python(
        "-c", f"import sys, ambulab; {use or 'pass'}; print(*sys.modules)"
    ).stdout.split()
    assert "ambulab" in loaded
    assert not {"torch", "ray", "pandas"} & set(loaded)
    assert ("numba" in loaded) == bool(use)


@pytest.mark.parametrize("own", ["simulator.py", "studies/__init__.py"])
def test_a_users_own_module_that_hides_ours_is_named(own, tmp_path):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).touch()
    cause = f"{tmp_path / Path(own).parts[0]} hides the package"
    assert cause in python("-c", "import ambulab; ambulab.locate", cwd=tmp_path).stderr
    command = python("-m", "ambulab", "simulate", "demo-city", cwd=tmp_path)
    assert command.returncode == 2
    assert cause in command.stderr


def test_the_older_way_to_start_the_program_works():
    assert "Usage: ambulab" in python("-m", "studies", "--help").stdout


def test_no_folder_holds_more_than_about_a_dozen_modules():
    folders = [
        f.parent for name in ("ambulab", *PACKAGES) for f in ROOT.glob(f"{name}/**/__init__.py")
    ]
    sizes = {folder: len(list(folder.glob("[!_]*.py"))) for folder in folders}
    assert {folder: size for folder, size in sizes.items() if size > 14} == {}
