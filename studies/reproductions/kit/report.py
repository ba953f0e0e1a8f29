"""What an experiment hands in: estimates for the claims, tables, figures and assumptions."""

from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from simulator import Estimate
from studies.reproductions.catalogue import Paper, Trait
from studies.reproductions.kit.intervals import UNKNOWN
from studies.reproductions.kit.traits import WITHOUT
from studies.reproductions.kit.verdicts import NOT_TESTED, describe_test, verdict

NOT_MEASURED = "The experiment did not measure this."


class Exhibit(NamedTuple):
    name: str
    caption: str
    content: pd.DataFrame | Figure

    @property
    def files(self) -> list[str]:
        kinds = ("png", "pdf") if isinstance(self.content, Figure) else ("csv",)
        return [f"{self.name}.{kind}" for kind in kinds]


class Report:
    def __init__(self, paper: Paper) -> None:
        self.paper = paper
        self.region = "the paper's inputs"
        self.assumptions = list(paper.assumptions)
        self.remarks: list[str] = []
        self.exhibits: list[Exhibit] = []
        self.traits: set[Trait] = set()  # The lab adds those that it finds.
        self._estimates: dict[str, Estimate] = {}
        self._reasons: dict[str, str] = {}

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def table(self, name: str, caption: str, frame: pd.DataFrame) -> None:
        """Add our table, and after it the published one of that name."""
        self.exhibits.append(Exhibit(name, caption, frame))
        if theirs := self.paper.published.get(name):
            published = pd.DataFrame(theirs.rows, columns=theirs.columns)
            self.exhibits.append(Exhibit(f"{name}-published", theirs.caption, published))

    def figure(self, name: str, caption: str, figure: Figure) -> None:
        self.exhibits.append(Exhibit(name, caption, figure))

    def judge(self, **estimates: Estimate) -> None:
        """Give claims their estimates, by their keys in the experiment's TOML file."""
        self._estimates |= {self._known(key): found for key, found in estimates.items()}

    def leave_untested(self, *claims: str, because: str) -> None:
        """For claims whose mechanism is absent. An estimate is still shown, if they have one."""
        self._reasons |= dict.fromkeys(map(self._known, claims), because)

    def judged_claims(self) -> list[dict[str, Any]]:
        return [
            {
                "claim": key,
                **claim.model_dump(include={"section", "statement", "published", "measure"}),
                "test": describe_test(claim),
                **self._estimates.get(key, UNKNOWN)._asdict(),
                **dict(zip(("verdict", "reason"), self._verdict(key), strict=True)),
            }
            for key, claim in self.paper.claims.items()
        ]

    def _verdict(self, key: str) -> tuple[str, str]:
        claim = self.paper.claims[key]
        if key in self._reasons:
            return NOT_TESTED, self._reasons[key]
        if missing := [trait for trait in claim.needs if trait not in self.traits]:
            return NOT_TESTED, WITHOUT[missing[0]]
        if key not in self._estimates:
            return NOT_TESTED, NOT_MEASURED
        return verdict(claim, self._estimates[key])

    def _known(self, key: str) -> str:
        if key not in self.paper.claims:
            raise KeyError(f"The paper's file has no claim {key!r}.")
        return key
