"""Random services that mix every feature, written as the files that a user would have."""

import copy
import csv
import os
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tomli_w
from hypothesis import Phase, reject, settings
from hypothesis import strategies as st

from simulator import InputError, load_region, read_fleet, simulate

STATIONS, HOSPITALS = ("Mill", "St. Quay", "Hill", "Bridge"), ("West", "St. Mary", "East")
TYPES = ("urgent", "prompt", "routine")
ROSTERS = (
    [("", "", "")],
    [("", "07:00", "19:00"), ("", "19:00", "07:00")],
    [("", "06:00", "14:30"), ("", "14:00", "22:30"), ("", "22:00", "06:30")],
)


def examples(count):
    """`AMBULAB_EXAMPLES=20` searches twenty times as long."""
    count *= int(os.environ.get("AMBULAB_EXAMPLES", 1))
    return settings(max_examples=count, phases=[Phase.generate])  # A smaller seed is no simpler.


@dataclass(repr=False)
class Town:
    document: dict
    tables: dict  # by file name, a list of rows
    what_if: dict

    def copy(self):
        return copy.deepcopy(self)

    def write(self, folder):
        (folder / "region.toml").write_text(tomli_w.dumps(self.document), encoding="utf-8")
        for name, rows in self.tables.items():
            with (folder / name).open("w", newline="", encoding="utf-8") as file:
                writer = csv.DictWriter(file, list(rows[0]))
                writer.writeheader()
                writer.writerows(rows)

    def load(self):
        """The region and the fleet."""
        with tempfile.TemporaryDirectory() as folder:
            self.write(Path(folder))
            region = load_region(folder)
            return region, read_fleet(Path(folder) / "fleet.csv", region)


def answers(region, fleet, **options):
    """Every metric's mean, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = simulate(region, fleet, **{"days": 7, "replications": 2} | options)
    means = {name: estimate.mean for name, estimate in result.metrics.items()}
    return means, " ".join(str(warning.message) for warning in caught)


def accepted(town, **options):
    """The region, the fleet and their answers. A town that is refused is no example."""
    region, fleet = town.load()
    try:
        return region, fleet, answers(region, fleet, what_if=town.what_if, **options)[0]
    except InputError:
        reject()


def gamma(mean):
    return {"distribution": "gamma", "mean": mean, "sd": mean / 2}


def towns(series=0, **options):
    return st.integers(0, 2**32).map(lambda seed: _Maker([seed, series], **options).town())


class _Maker:
    """With `recorded`, the calls are replayed and no draw goes by a position in any list."""

    def __init__(self, seed, recorded=False):
        self.rng, self.recorded = np.random.default_rng(seed), recorded
        self.richness = self.pick(0.15, 0.5, 0.85)
        self.zones = [f"Z{number}" for number in range(9)]
        self.has_classes = self.maybe()

    def pick(self, *values):
        return values[self.rng.integers(len(values))]

    def maybe(self):
        return self.rng.random() < self.richness

    def some(self, **entries):
        return {key: value for key, value in entries.items() if self.maybe()}

    def town(self):
        document = {
            "demand": {"calls_per_hour": 3.0},
            "periods": [
                {"name": "night", "hours": [22, 6], "demand_factor": 0.6, "speed_factor": 1.2},
                {"name": "day"},
            ],
            "call_types": [self.call_type(number) for number in range(len(TYPES))],
            "hospitals": {name: self.hospital() for name in HOSPITALS[:2]},
            "operations": self.operations(),
        }
        if self.has_classes:
            document["vehicle_classes"] = [
                {"name": "basic", "cost_per_hour": 90},
                {"name": "advanced", "speed": 1.1, "cost_per_hour": 120},
                {"name": "car", "transports": False, "speed": 1.3},
            ]
        if self.maybe():
            more = self.some(at="anywhere", interruptible=False, window=[120, 300], stagger=1.0)
            document["breaks"] = {"length": 30, **more}
        if not self.recorded:
            document["uncertainty"] = self.some(traffic_error=0.3, travel_noise=0.2)
            document["drive_spread"] = self.some(long=0.2, short=0.3)
            document["worlds"] = self.some(travel_error=0.1, calls_seen=2000)
        tables, replays = self.tables(), self.recorded or self.pick(True, False, False)
        if replays:
            document["demand"]["replay"] = True
            tables["calls.csv"] = self.calls()
        return Town(document, tables, self.what_if(replays))

    def call_type(self, number):
        kind = {
            "name": TYPES[number],
            "share": (0.3, 0.2, 0.5)[number],
            "priority": (1, self.pick(1, 2), 3)[number],
            "life_threatening": number == 0,
            "target": (9, self.pick(9, 12), 15)[number],
            "on_scene": gamma(20),
            "transport_probability": 0.7,
            "handover": gamma(25),
            **self.some(handling=self.pick(1, 2), turnout=gamma(1.5), speed=0.9),
            **self.some(cancel_probability=0.1),
        }
        if self.maybe() and number == 0:
            kind["vehicles"] = 2 if self.recorded else 1.5
        if self.has_classes and self.maybe():
            kind["classes"] = self.pick(["advanced", "basic"], ["basic", "advanced"])
            kind |= self.some(prefer_within=8, first_responders=["car"])
        return kind

    def hospital(self):
        rules = self.some(bays=1, extra_handover=5, handover=gamma(30), takes=list(TYPES[:2]))
        rules |= self.some(closed_to=[{"types": ["prompt"], "hours": [20, 8]}])
        return rules | (self.some(queue_limit=self.pick(0, 1)) if "bays" in rules else {})

    def operations(self):
        rules = self.some(return_speed=0.8, turnout_from="station", urgent_only_last=30)
        if self.maybe():
            by_number = () if self.recorded else ("random",)
            rules["dispatch"] = self.pick("closest-static", "survival", "penalty", *by_number)
        rules |= self.some(redispatch=True, reevaluation=True)
        if self.maybe():
            rules["redeployment"] = self.pick(
                "dmexclp", "mclp", "compliance-table", "priority-list"
            )
            rules |= self.some(redeploy_to="staffed", move_on_dispatch=True, split_moves_over=6)
        if self.maybe():
            rules |= {"reserved": 2, "reservation": self.pick("dedicated", "last-free")}
        if self.pick(True, False, False, False):
            rules["when_busy"] = "lose"
        return rules

    def tables(self):
        rng, zones = self.rng, self.zones
        xy = rng.uniform(0, 14_000, (len(zones), 2))
        minutes = 1 + np.linalg.norm(xy[:, None] - xy, axis=2) / 1000
        minutes *= rng.uniform(0.9, 1.2, minutes.shape)
        sites = rng.permutation(zones).tolist()
        tables = {
            "zones.csv": [
                {"zone": zone, "x": x, "y": y, "demand": rng.uniform(1, 3), "district": "NS"[n % 2]}
                for n, (zone, (x, y)) in enumerate(zip(zones, xy, strict=True))
            ],
            "travel.csv": [
                {"origin": zones[a], "destination": zones[b], "minutes": value}
                for (a, b), value in np.ndenumerate(minutes)
            ],
            "stations.csv": [{"station": s, "zone": sites[n]} for n, s in enumerate(STATIONS)],
            # Two hospitals may share a zone.
            "hospitals.csv": [{"hospital": h, "zone": self.pick(*zones)} for h in HOSPITALS],
            "fleet.csv": self.fleet(),
        }
        if not self.recorded and self.maybe():
            tables["hospital_shares.csv"] = [
                {"zone": zone, "hospital": name, "share": rng.integers(5)}
                for zone in zones
                for name in HOSPITALS
            ]
        return tables

    def fleet(self):
        roster = self.pick(*ROSTERS) if self.maybe() else ROSTERS[0]
        crews = [(station, shift) for station in (*STATIONS[:3], *STATIONS[:2]) for shift in roster]
        crews += [("Hill", ("Mon-Fri", "09:00", "21:00"))] * self.maybe()
        rows = [
            {"station": station, "vehicles": self.pick(1, 1, 2), "days": days, "start": start}
            | {"end": end, "service": "own"}
            for station, (days, start, end) in crews
        ]
        if self.maybe():
            rows.append(rows[0] | {"service": self.pick("neighbour", "other")})
        if self.has_classes:
            rows = [row | {"class": self.pick("basic", "advanced")} for row in rows]
            rows.append(rows[1] | {"class": "car"})
        return rows

    def calls(self):
        rng, rows = self.rng, []
        for time in np.sort(rng.uniform(0, 7 * 1440, 450)):
            row = {"time": time, "zone": self.pick(*self.zones), "type": self.pick(*TYPES)}
            if self.recorded:
                row |= {name: rng.gamma(4, 5) for name in ("on_scene", "handover")}
                row |= {"turnout": rng.gamma(4, 0.3), "transport": int(rng.random() < 0.7)}
            rows.append(row)
        return rows

    def what_if(self, replays):
        changes = [
            {"close_station": "Mill"},
            {"close_hospital": "West"},
            {"add_station": {"New": "Z4"}, "move_vehicle": {"Mill": "New"}},
            {"add_hospital": {"New": "Z2"}},
            {"add_vehicle": "Bridge"},
            {"add_car": "Hill"},
            {"extra_handover": 10},
        ]
        if not replays:
            changes.append({"district_demand": {"N": 1.3}})
        return self.pick(*changes) if self.maybe() else {}
