"""What differs on Windows, imitated here. Neither Ray nor any Windows program is started."""

import io
import ntpath
import os
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from unittest import mock

import pytest

from active_learning import CommandOracle, StudyError
from active_learning.executors import ray_start
from active_learning.oracles import command, processes
from active_learning.storage import database
from ambulab.terminal import print_table, say, write_any_name
from simulator.files import atomic


@pytest.fixture
def pretend_ray(monkeypatch):
    ray = mock.Mock(**{"is_initialized.return_value": False})
    monkeypatch.setitem(sys.modules, "ray", ray)
    monkeypatch.setattr(ray_start, "_guards", dict)
    return ray


def test_ray_finds_its_private_home_by_windows_rules(pretend_ray, monkeypatch, tmp_path):
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    found = []
    pretend_ray.init.side_effect = lambda **_: found.append(
        Path(ntpath.expanduser("~/ray_bootstrap_config.yaml")).read_text()
    )
    with ray_start.local_ray(1) as for_workers:
        assert for_workers["USERPROFILE"] == os.environ["USERPROFILE"] == str(tmp_path)
    assert found == ["{}\n"]


def test_ray_is_not_started_where_its_home_cannot_be_moved(pretend_ray, monkeypatch, tmp_path):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    with pytest.raises(StudyError, match="--serial"), ray_start.local_ray(1):
        pass
    pretend_ray.init.assert_not_called()


def test_a_store_opens_on_a_network_share(monkeypatch, tmp_path):
    monkeypatch.setattr(Path, "as_uri", lambda path: f"file://server{path}")
    database.open_for_writing(path := tmp_path / "50% of #1?.sqlite").close()
    with closing(database.snapshot(path)) as copy:
        assert copy.execute("SELECT count(*) FROM results").fetchall() == [(0,)]


@pytest.mark.parametrize(("chosen", "written"), [(None, "Łódź"), ("cp1252", r"\u0141")])
def test_redirected_output_takes_any_name(monkeypatch, chosen, written):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    if chosen:
        monkeypatch.setenv("PYTHONIOENCODING", chosen)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(file := io.BytesIO(), "cp1252"))
    write_any_name()
    say("Łódź")
    print_table(["station"], [["Łódź"]])
    assert file.getvalue().decode(chosen or "utf-8").count(written) == 2


def test_a_command_is_found_and_ended_by_windows_means(monkeypatch, tmp_path):
    for module in (processes, command):
        monkeypatch.setattr(module, "is_windows", lambda: True)
    monkeypatch.setattr(shutil, "which", lambda program: f"{program}.bat")
    monkeypatch.setattr(subprocess, "Popen", popen := mock.MagicMock())
    popen.return_value.__enter__.return_value.pid = 4321
    with pytest.raises(command.OracleError):
        CommandOracle([".\\model", "x"], cwd=tmp_path).evaluate({}, 0, range(1))
    program, watchdog = popen.call_args_list
    assert program.args[0] == [str(tmp_path / ".\\model.bat"), "x"]
    assert "start_new_session" not in program.kwargs and program.kwargs["creationflags"]

    monkeypatch.setenv("SYSTEMROOT", "Windows")
    monkeypatch.setattr(subprocess, "run", run := mock.Mock())
    monkeypatch.setattr(os, "killpg", None, raising=False)
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    *_, script, pid = watchdog.args[0]
    monkeypatch.setattr(sys, "argv", ["-c", pid])
    exec(script, {})
    assert run.call_args.args[0][1:] == ["/F", "/T", "/PID", "4321"]


def test_a_file_that_is_open_for_a_moment_is_replaced_after_it(monkeypatch, tmp_path):
    refusals, replace = [PermissionError()] * 2, Path.replace

    def busy(draft, path):
        if refusals:
            raise refusals.pop()
        replace(draft, path)

    monkeypatch.setattr(Path, "replace", busy)
    with atomic.replacing(tmp_path / "run.json") as draft:
        draft.write_text("new")
    assert (tmp_path / "run.json").read_text() == "new"
