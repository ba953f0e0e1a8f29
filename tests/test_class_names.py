"""One name for one thing: a class's name alone says which it is."""

import re
from collections import defaultdict

from ambulab.hidden_packages import PACKAGES
from tests.conftest import ROOT

CLASS = re.compile(r"^ *class (\w+)[(:\[]", re.MULTILINE)


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for package in ("ambulab", *PACKAGES):
        for path in sorted((ROOT / package).rglob("*.py")):
            for name in CLASS.findall(path.read_text(encoding="utf-8")):
                homes[name].append(path.relative_to(ROOT).as_posix())
    assert homes["Region"] == ["simulator/regions/region.py"]
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}
