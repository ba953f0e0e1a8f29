"""The call centre beside Ciw, and beside Table 9 of van Buuren et al.

Run as `python -m benchmarks.call_centre`.
"""

import sys

from benchmarks.common import best_times, report, sized
from simulator.call_centre import compare_with_published, simulate_call_centre
from tests.simulator.call_centre.ciw_model import run_in_ciw, shared_case

CALLS = sized(20_000, 300)


def beside_ciw() -> list[bool]:
    centre = shared_case(CALLS)
    ours, theirs = simulate_call_centre(centre).metrics, {}
    seconds = best_times(
        {
            "ambulab": lambda: simulate_call_centre(centre),
            "Ciw": lambda: theirs.update(run_in_ciw(centre)),
        },
        rounds=2,
    )
    for name, time in seconds.items():
        print(f"{name}: {CALLS / time:,.0f} calls a second")
    difference = max(abs(ours[name].mean / value - 1) for name, value in theirs.items())
    return [
        report("Largest relative difference from Ciw", difference, at_most=0.005),
        report("Times as fast as Ciw", seconds["Ciw"] / seconds["ambulab"], at_least=50),
    ]


def beside_table_9() -> list[bool]:
    table = compare_with_published("reconciled").query("table == 9")
    points = 100 * (table["mean"] - table["published"]).abs()
    worst = points.groupby(table["metric"].str.partition(".")[0]).max(skipna=False)
    return [
        report("Table 9, worst busy fraction (points off)", worst["busy"], at_most=4),
        report("Table 9, worst pick-up share (points off)", worst["pick_up"], at_most=5),
    ]


if __name__ == "__main__":
    sys.exit(not all(beside_ciw() + beside_table_9()))
