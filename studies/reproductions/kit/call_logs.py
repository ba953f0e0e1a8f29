"""The measures of Amorim's two dispatching studies, which need the calls one by one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from simulator import Region, Scenario, simulate

THRESHOLD = 8.0
LIMIT = 15.0


def call_log(
    region: Region, scenario: Scenario, *, replay: bool | Path = False, **size: Any
) -> pd.DataFrame:
    """The log of `simulate`, with `at_risk`, `survival` (only of those) and `in_time`."""
    log = simulate(region, scenario, replay=replay, keep_calls=True, **size).call_log
    assert log is not None
    if "cancelled" in log:  # They have no response, but unlike lost calls they wanted none.
        log = log[log["cancelled"] == 0].reset_index(drop=True)
    log["survival"] = float("nan")
    for kind in region.call_types:
        if kind.life_threatening:
            among = log["type"] == kind.name
            response = log.loc[among, "response"].fillna(1e9)  # A lost call is never reached.
            log.loc[among, "survival"] = kind.survival.chance(response)
    return log.assign(at_risk=log["survival"].notna(), in_time=log["response"] <= THRESHOLD)


def by_replication(log: pd.DataFrame) -> pd.DataFrame:
    measures: Mapping[str, pd.Series] = {
        "mean_response": log["response"],
        "over_15_min_percent": 100.0 * ~(log["response"] <= LIMIT),
        "at_risk_response_minutes": log["response"].where(log["at_risk"]),
        "at_risk_in_8_min_percent": (100.0 * log["in_time"]).where(log["at_risk"]),
        "survival": log["survival"],
    }
    return pd.DataFrame(measures).groupby(log["replication"]).mean()
