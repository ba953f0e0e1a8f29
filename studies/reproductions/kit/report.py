"""What an experiment hands in: estimates for the claims, tables, figures and assumptions."""

from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from simulator import Estimate
from studies.reproductions.catalogue import Paper
from studies.reproductions.kit.intervals import UNKNOWN
from studies.reproductions.kit.verdicts import describe_test, verdict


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
        self._estimates = dict.fromkeys(paper.claims, UNKNOWN)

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
        if unknown := estimates.keys() - self._estimates.keys():
            raise KeyError(f"The paper's file has no claims {sorted(unknown)}.")
        self._estimates |= estimates

    def judged_claims(self) -> list[dict[str, Any]]:
        return [
            {
                "claim": key,
                **claim.model_dump(include={"section", "statement", "published", "measure"}),
                "test": describe_test(claim),
                **self._estimates[key]._asdict(),
                "verdict": verdict(claim, self._estimates[key]),
            }
            for key, claim in self.paper.claims.items()
        ]
