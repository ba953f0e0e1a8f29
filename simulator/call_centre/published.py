"""Tables 9 and 10 of van Buuren, Kommer, van der Mei and Bhulai, and our figures beside them.

From "EMS call center models with and without function differentiation".
"""

import io
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from simulator.call_centre.calls import DrawnCalls, draw_calls
from simulator.call_centre.files import load_call_centre
from simulator.call_centre.settings import LEVELS, Staff
from simulator.call_centre.simulation import run_staffing

_KEYS = ("table", "calls_per_day", *Staff.model_fields)
_PICK_UP = [f"pick_up.{level}" for level in LEVELS]
_CENTRE_TIME = [f"centre_time.{level}" for level in LEVELS]
_SHARES_OF_TIME = [*(f"busy.{pool}" for pool in Staff.model_fields), "generalists.call_taking"]

# The columns are those above, in percent and in minutes and seconds.
_ROWS = """
 9   100  1  1   0   96.3  87.4  85.9   3:09   3:22   3:45  14.5  11.1     -   -
 9   100  0  0   2   99.8  98.1  96.9   2:59   3:04   3:15     -     -  12.8   -
 9   200  0  0   2   99.4  92.9  89.8   3:02   3:09   3:35     -     -  25.5   -
 9   200  2  1   0   99.7  97.2  96.3   3:01   3:10   3:42  14.5  22.1     -   -
 9   300  0  0   2   98.7  85.6  80.2   3:06   3:17   4:13     -     -  38.3   -
 9   300  2  1   0   99.3  94.2  92.5   3:03   3:16   4:12  21.7  33.2     -   -
 9   400  2  1   0   98.9  90.2  87.8   3:07   3:24   4:54  28.9  44.3     -   -
 9   400  0  0   3   99.8  94.4  91.5   3:00   3:06   3:29     -     -  34.0   -
 9   500  2  2   0   98.2  85.3  82.0   3:07   3:19   3:47  36.2  27.7     -   -
 9   500  0  0   3   99.7  90.4  84.9   3:02   3:09   3:50     -     -  42.6   -
 9   600  2  2   0   97.6  79.7  75.6   3:12   3:27   4:09  43.4  33.2     -   -
 9   600  0  0   3   99.4  85.3  77.0   3:04   3:14   4:22     -     -  51.1   -
 9   700  2  2   0   96.8  73.7  68.0   3:17   3:37   4:37  50.6  38.7     -   -
 9   700  0  0   4  99.90  93.6  88.8   3:00   3:06   3:36     -     -  44.7   -
 9   800  3  2   0   99.5  90.9  88.7   3:02   3:12   3:58  38.6  44.2     -   -
 9   800  0  0   4   99.8  90.4  83.2   3:01   3:08   3:53     -     -  51.0   -
 9   900  3  2   0   99.4  88.0  84.8   3:03   3:15   4:16  43.4  49.8     -   -
 9   900  0  0   4   99.8  86.4  77.0   3:02   3:11   4:19     -     -  57.4   -
 9  1000  3  2   0   99.2  84.8  80.3   3:05   3:18   4:38  48.2  55.2     -   -
 9  1000  0  0   4   99.7  81.3  68.7   3:04   3:15   4:57     -     -  63.8   -
 9  1200  4  3   0  99.90  92.7  89.7   3:01   3:08   3:37  43.4  44.2     -   -
 9  1200  0  0   5  99.96  88.0  77.6   3:01   3:09   4:12     -     -  61.2   -
 9  1400  4  3   0   99.8  88.7  84.4   3:02   3:11   3:56  50.6  51.6     -   -
 9  1400  0  0   6    100  92.4  83.5   3:00   3:06   3:49     -     -  59.5   -
 9  1600  4  3   0   99.6  83.6  77.0   3:05   3:16   4:26  57.8  58.9     -   -
 9  1600  0  0   6  99.98  87.1  72.5   3:01   3:08   4:29     -     -  68.0   -
 9  1800  5  3   0  99.90  91.7  87.3   3:01   3:09   4:35  52.0  66.3     -   -
 9  1800  0  0   7  99.98  91.7  79.1   3:00   3:06   4:00     -     -  65.6   -
 9  2000  0  0   7  99.98  88.0  69.4   3:01   3:08   4:44     -     -  72.8   -
 9  2000  6  4   0  99.97  95.8  92.8   3:00   3:05   3:38  48.2  55.2     -   -
 9  2200  6  4   0  99.96  94.0  89.2   3:00   3:07   3:53  53.0  60.7     -   -
 9  2200  0  0   8  99.99  92.1  76.3   3:00   3:06   4:10     -     -  70.1   -
 9  2400  6  4   0  99.95  91.6  84.9   3:01   3:08   4:14  57.7  66.2     -   -
 9  2400  0  0   8  99.99  88.3  65.7   3:01   3:08   4:57     -     -  76.4   -
 9  2600  6  4   0  99.95  88.7  80.1   3:02   3:11   4:45  62.5  71.7     -   -
 9  2600  0  0   9  99.98  92.1  73.2   3:00   3:06   4:18     -     -  73.6   -
 9  2800  7  5   0  99.97  93.8  87.6   3:00   3:06   3:46  57.7  61.8     -   -
 9  2800  0  0  10  99.99  94.6  79.3   2:59   3:05   3:56     -     -  71.3   -
 9  3000  7  5   0  99.96  91.6  84.2   3:01   3:08   4:00  61.8  66.1     -   -
 9  3000  0  0  10    100  92.3  71.7   3:00   3:06   4:26     -     -  76.3   -
10  2000  0  4   3   95.8  29.9   2.5   5:02   7:01  33:51     -  53.5  98.7  98
10  2000  0  2   4   99.3  57.9  27.0   3:24   3:50  10:27     -  77.3  88.8  81
10  2000  1  4   2   95.8  30.3   3.3   5:03   7:08  22:34  98.9  53.6  98.2  97
10  2000  1  2   3   99.3  58.9  28.8   3:24   3:51  10:21  91.2  78.4  87.3  76
10  2000  1  1   4   99.9  70.6  39.1   3:10   3:26   9:37  88.5  84.1  84.3  59
10  2000  2  4   1   95.8  30.6   4.8   5:05   7:06   6:02  98.2  54.0  97.3  95
10  2000  2  3   2   99.3  66.8  46.5   3:18   3:40   5:56  83.7  64.1  75.2  81
10  2000  2  1   3   99.9  72.4  42.5   3:10   3:26  10:56  84.7  86.7  84.6  47
10  2000  2  0   4   99.9  77.2  46.6   3:06   3:20  11:26  83.7     -  85.7  36
10  2000  3  5   0   95.8  31.2   8.0   5:07   6:57  42:30  96.3  44.2     -   -
10  2000  3  3   1   99.3  68.0  49.9   3:18   3:39   5:57  79.1  66.4  73.4  70
10  2000  3  2   2   99.9  82.2  66.0   3:05   3:16   5:30  73.9  75.0  69.1  49
10  2000  3  0   3   99.9  78.7  51.0   3:07   3:21  24:08  77.7     -  92.3  20
10  2000  4  4   0   99.3  70.7  57.3   3:15   3:35   5:02  72.2  55.2     -   -
10  2000  4  2   1   99.9  83.9  71.1   3:04   3:16   7:33  67.0  82.3  77.2  27
"""


def published_results() -> pd.DataFrame:
    """A row for each published staffing, with our metrics' names and units: shares and minutes."""
    names = [*_KEYS, *_PICK_UP, *_CENTRE_TIME, *_SHARES_OF_TIME]
    table = pd.read_csv(io.StringIO(_ROWS), sep=r"\s+", names=names, na_values="-")
    table[_PICK_UP + _SHARES_OF_TIME] /= 100
    for column in _CENTRE_TIME:
        table[column] = pd.to_timedelta("0:" + table[column]) / pd.Timedelta(minutes=1)
    return table


def compare_with_published(
    source: str | Path = "reconciled",
    overrides: Mapping[str, Any] | None = None,
    *,
    progress: Callable[[str, int, int], None] | None = None,
) -> pd.DataFrame:
    """Simulate every published staffing: one row for each published figure.

    After the staffing come `metric`, `published`, and our `mean`, `low` and `high`, which are
    missing where our centre is unstable.
    """
    table, rows = published_results(), []
    draws: list[DrawnCalls] = []
    drawn_rate = None
    for done, row in enumerate(table.to_dict("records")):
        if progress:
            progress("Published staffings", done, len(table))
        key = {name: int(row.pop(name)) for name in _KEYS}
        setting = {f"staff.{pool}": key[pool] for pool in Staff.model_fields}
        setting["calls_per_day"] = key["calls_per_day"]
        centre = load_call_centre(source, {**(overrides or {}), **setting})
        if centre.calls_per_day != drawn_rate:  # Rows of one rate follow each other.
            draws = [draw_calls(centre, each) for each in range(centre.simulation.replications)]
            drawn_rate = centre.calls_per_day
        ours = run_staffing(centre, centre.staff, draws)
        for metric, published in row.items():
            if pd.notna(published):
                found = ours.metrics.get(str(metric))
                figures = (found.mean, found.low, found.high) if found else (math.nan,) * 3
                rows.append((*key.values(), metric, published, *figures))
    return pd.DataFrame(rows, columns=[*_KEYS, "metric", "published", "mean", "low", "high"])
