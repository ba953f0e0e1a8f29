"""Runs the manual's examples as a reader would, and checks its links and its list of names."""

import importlib
import re
import runpy
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

from ambulab.cli import main
from simulator import load_region

ROOT = Path(__file__).parent.parent
PAGES = {path.stem: path for path in sorted(ROOT.glob("docs/**/*.md"))}
PAGES |= {"index": PAGES["README"], "README": ROOT / "README.md"}
EXAMPLE = re.compile(r"(<!-- not run: .*? -->\n)?```(sh|python|toml)\n(.*?)```", re.DOTALL)
ON_RAY = ("run", "demo", "reproduce")
BRIEFER = [
    f"--set={s}" for s in ("simulation.days=14", "simulation.replications=4", "worlds.count=4")
]


def run_line(line):
    program, *arguments = shlex.split(line, comments=True)
    if program == "python":
        runpy.run_path(arguments[0], run_name="__main__")
        return
    assert program == "ambulab", f"cannot run {line!r}; mark its block as not run"
    # Ray has its own tests, gives the same results, and is slow to start.
    serial = ["--serial"] * (arguments[0] in ON_RAY and "--serial" not in arguments)
    briefer = BRIEFER if "city/study.toml" in arguments else []
    with pytest.raises(SystemExit) as stop:
        main([*arguments, *serial, *briefer])
    assert not stop.value.code, line


def follow(page):
    names = {"__name__": "__main__"}
    for skipped, language, text in EXAMPLE.findall(page.read_text()):
        if skipped:
            continue
        if language == "toml":
            assert tomllib.loads(text)
        elif language == "python":
            exec(compile(text, str(page), "exec"), names)
        else:
            for line in filter(None, text.replace("\\\n", " ").splitlines()):
                run_line(line)


@pytest.fixture(scope="module")
def after_the_tutorial(tmp_path_factory):
    """The folder that the tutorial leaves, whose run the other pages put their questions to."""
    folder = tmp_path_factory.mktemp("manual")
    shutil.copytree(ROOT / "examples", folder / "examples")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        follow(PAGES["tutorial"])
    return folder


def test_the_tutorial_ends_in_a_better_fleet(after_the_tutorial):
    report = (after_the_tutorial / "runs/city/report.html").read_text()
    assert "Recommended" in report
    assert (after_the_tutorial / "two-moves.csv").exists()


@pytest.mark.filterwarnings("ignore:The question leads outside")
@pytest.mark.parametrize(
    "name",
    [
        name
        for name, page in PAGES.items()
        if name != "tutorial" and EXAMPLE.search(page.read_text())
    ],
)
def test_examples_run(name, after_the_tutorial, tmp_path, monkeypatch):
    shutil.copytree(after_the_tutorial, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    if name == "run-a-study":  # The tutorial has written a report, and it is half of the work.
        monkeypatch.setattr("studies.report.write_report", lambda *_, **__: None)
    follow(PAGES[name])


def test_the_example_region_loads(tmp_path, ambulab):
    ambulab("init", tmp_path / "town")
    [settings] = [text for _, kind, text in EXAMPLE.findall(PAGES["regions"].read_text())]
    (tmp_path / "town/region/region.toml").write_text(settings)
    assert load_region(tmp_path / "town/region").periods == ("night", "day")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", EXAMPLE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    page = PAGES[name]
    for link in re.findall(r"\]\((?!http)([^)]+)\)", EXAMPLE.sub("", page.read_text())):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_index_lists_every_page():
    listed = set(re.findall(r"([\w-]+)\.md", PAGES["index"].read_text()))
    assert listed == set(PAGES) - {"README", "index"}


def test_the_api_page_lists_exactly_the_public_names():
    sections = re.split(r"^## `([\w.]+)`", PAGES["python-api"].read_text(), flags=re.MULTILINE)[1:]
    assert len(sections) == 14
    for name, text in zip(sections[::2], sections[1::2], strict=True):
        package = importlib.import_module(name)
        first_cells = " ".join(re.findall(r"^\| (.*?) \|", text, re.MULTILINE))
        assert sorted(re.findall(r"`(\w+)`", first_cells)) == sorted(package.__all__)
        assert all(getattr(package, public) for public in package.__all__)
