"""Numbers, times and ids in their many spellings; and what is written reads back unchanged."""

import csv
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulator.errors import InputError, InputWarning
from simulator.files.tables import clean_id, read_table, write_table


@pytest.fixture
def column(tmp_path):
    def column(*cells):
        path = tmp_path / "table.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([("n", "x"), *enumerate(cells)])
        return read_table(path)

    return column


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1e3", "+2", ".5", "\u22123"], [1000, 2, 0.5, -3]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1.234", "0,5"], [1234, 0.5]),
        (["1.234", "2"], [1.234, 2]),
        (["1,234,567", "1,234.5"], [1234567, 1234.5]),
        (["1 234,5", "1'000"], [1234.5, 1000]),
    ],
)
def test_numbers(column, cells, values):
    assert column(*cells).numbers("x").tolist() == values


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("1,234", "may have a decimal mark"),
        ("inf", "not a finite number"),
        ("12 min", "not a finite number"),
        ("NA", "is missing"),
        ("-1", "at least 0"),
    ],
)
def test_a_bad_number_is_named_with_its_row(column, cell, message):
    with pytest.raises(InputError, match=f"row 3, column 'x': '{cell}' .*{message}"):
        column("1", cell).matrix(["n", "x"], minimum=0)


def test_integers_booleans_and_positions(column):
    assert column("2.0", "3").integers("X ").tolist() == [2, 3]
    np.testing.assert_equal(column("TRUE", "no", "1.0", "").booleans("x", True), [1, 0, 1, np.nan])
    assert column("b", "7.0").positions("x", ["7", "b"]).tolist() == [1, 0]
    with pytest.raises(InputError, match="not a whole number"):
        column("2.5").integers("x")
    with pytest.raises(InputError, match=r"'421' is not a known zone. Did you mean '0421'"):
        column("421").positions("x", ["0421", "9999"])


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%S.000",
        "%Y/%m/%d %H:%M:%S",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %I:%M:%S%p",
        "%d.%m.%Y, %H.%M.%S",
        "%d%b%y:%H:%M:%S",
        "%d-%b-%Y %H:%M:%S",
        "%A, %B %d, %Y %I:%M:%S %p",
        "%Y %b %d %I:%M:%S %p",
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%S",
        "%Y-%m-%d %H:%M:%S CET",
        "%Y-%m-%dT%H:%M:%S+01:00",
    ],
)
def test_spellings_of_times(column, pattern):
    times = pd.date_range("2023-12-25", periods=100, freq="100003s").to_pydatetime().tolist()
    assert column(*(time.strftime(pattern) for time in times)).times("x").tolist() == times


def test_excel_days_unix_seconds_and_foreign_months(column):
    noon = [datetime(2024, 3, 9, 12)]
    assert column("45360.5").times("x").tolist() == noon
    assert column("1709982000").times("x", timezone="Europe/Rome").tolist() == noon
    assert column("9 März 2024 12:00").times("x").tolist() == noon


def test_day_or_month_first_is_never_guessed(column):
    table = column("03/04/2024 10:00", "05/04/2024 10:00")
    with pytest.raises(InputError, match=r"row 2.*--day-first or --month-first"):
        table.times("x")
    assert table.times("x", day_first=True)[0] == np.datetime64("2024-04-03T10:00")
    assert table.times("x", day_first=False)[0] == np.datetime64("2024-03-04T10:00")
    with pytest.raises(InputError, match="has the month first"):
        column("13/04/2024 10:00", "04/14/2024 10:00").times("x")


@pytest.mark.parametrize("cell", ["2024-02-30 10:00:00", "1900-01-01 00:00:00", "2024-01-01 25:00"])
def test_impossible_times_are_refused(column, cell):
    with pytest.raises(InputError, match=f"row 3.*{cell}"):
        column("2024-01-01 10:00:00", cell).times("x")


@pytest.mark.parametrize("zone", ["Europe/Rome", "America/Los_Angeles", "Australia/Sydney"])
def test_offsets_land_on_the_local_clock_all_year(column, zone):
    utc = pd.date_range("2024-01-01", "2025-01-01", freq="127min", tz="UTC")
    local = utc.tz_convert(zone)
    expected = local.tz_localize(None).to_numpy()
    np.testing.assert_equal(column(*utc.astype(str)).times("x", timezone=zone), expected)
    np.testing.assert_equal(column(*local.astype(str)).times("x"), expected)


@pytest.mark.parametrize(
    ("start", "end", "minutes"),
    [("03-31 01:55", "03-31 03:05", 10), ("10-27 01:55", "10-27 03:05", 130)],
)
def test_a_duration_across_a_change_of_the_clocks(column, start, end, minutes):
    first, second = (column(f"2024-{x}").moments("x", None, "Europe/Rome") for x in (start, end))
    assert second.since(first).tolist() == [minutes]


@pytest.mark.parametrize(
    ("cells", "day"),
    [
        (["09 23:50", "09 24:17", "10 00:40"], 10),
        (["08 23:50", "09 24:17", "09 01:40"], 9),
        (["09 23:50", "09 24:17", "10 01:40"], 10),
        (["20 10:00", "09 24:17", "02 10:00", "25 10:00"], 9),
        (["20 00:10", "09 24:17", "02 10:00", "25 10:00"], 10),
    ],
)
def test_hour_24_follows_the_order_of_the_rows_or_else_the_lack_of_hour_0(column, cells, day):
    assert column(*(f"2024-03-{x}" for x in cells)).times("x")[1] == datetime(2024, 3, day, 0, 17)


def test_gmt_is_utc(column):
    times = column("Tue, 09 Jul 2024 10:00:00 GMT").times("x", timezone="Europe/Rome")
    assert times.tolist() == [datetime(2024, 7, 9, 12)]


def test_utc_and_mixed_zones_name_the_flag(column):
    with pytest.warns(InputWarning, match="--timezone"):
        column("2024-03-09T12:00:00Z").times("x")
    with pytest.raises(InputError, match="--timezone"):
        column("2024-03-09T12:00Z", "2024-03-09T12:00-08:00").times("x")


@pytest.mark.parametrize(
    "ids", [["7", "07", "7", ""], ["call-number-12", "7.0", "7"], ["a" * 20] * 2]
)
def test_groups_agree_with_ids(column, ids):
    table = column(*ids, "x" * 17)
    names = table.ids("x", allow_missing=True)
    assert pd.factorize(table.groups("x"))[0].tolist() == pd.factorize(np.array(names))[0].tolist()


def test_written_text_is_no_formula_in_any_locale(tmp_path):
    names = ["=1+1", "+x", "-x", "@SUM(A1)", "a;=b", "'=quoted", "'s-Hertogenbosch", "NA", "0421"]
    write_table(tmp_path / "out.csv", pd.DataFrame({"=name": names, "x": -1.5}))
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert not [row for row in rows if row[0][0] in "=+-@"]
    assert '"a;=b"' in (tmp_path / "out.csv").read_text()
    assert read_table(tmp_path / "out.csv").ids("=name") == names


names = st.text(st.sampled_from("ab09 ,;|\"'=+-@.\n\téŁ救"), min_size=1).map(clean_id).filter(bool)


@settings(max_examples=60)
@given(st.lists(st.tuples(names, st.floats(allow_nan=False, allow_infinity=False)), min_size=1))
def test_own_output_reads_back_unchanged(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    write_table(path, pd.DataFrame(rows, columns=["name", "value"]))
    table = read_table(path, expect=("name", "value"))
    assert list(zip(table.ids("name"), table.numbers("value"), strict=True)) == rows
