"""Installs the last commit elsewhere, from a wheel and from a git URL, and runs the demo.

Each install gets a new environment and an empty folder. This takes several minutes.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
PACKAGES = ("ambulab", "simulator", "surrogate", "active_learning", "planning", "studies")


def run(*command: str | Path, cwd: Path) -> str:
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def check(source: str, folder: Path) -> None:
    empty = folder / "empty"
    empty.mkdir(parents=True)
    run(sys.executable, "-m", "venv", folder / "venv", cwd=folder)
    python = folder / "venv/bin/python"
    constraints = CHECKOUT / "constraints.txt"
    run(python, "-m", "pip", "install", "--quiet", "--constraint", constraints, source, cwd=folder)

    where = "import sysconfig; print(sysconfig.get_path('purelib'))"
    installed = Path(run(python, "-c", where, cwd=empty).strip())
    tracked = run("git", "ls-tree", "-r", "--name-only", "HEAD", *PACKAGES, cwd=CHECKOUT).split()
    wanted = {*tracked, *(f"{package}/py.typed" for package in PACKAGES)}
    if missing := sorted(name for name in wanted if not (installed / name).exists()):
        sys.exit(f"{source} lacks {', '.join(missing)}")

    answer = json.loads(run(folder / "venv/bin/ambulab", "demo", "--json", cwd=empty))
    if not (answer["candidates"] and list(empty.rglob("report.html"))):
        sys.exit(f"The demo from {source} gave no fleet or no report.")
    print(f"{source}: {len(wanted)} files, and the demo ran {answer['evaluations']} evaluations.")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run("git", "clone", "--quiet", CHECKOUT, "clone", cwd=folder)
        run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "./clone", cwd=folder)
        [wheel] = folder.glob("ambulab-*.whl")
        check(str(wheel), folder / "from-wheel")
        check(f"git+{CHECKOUT.as_uri()}", folder / "from-git")


if __name__ == "__main__":
    main()
