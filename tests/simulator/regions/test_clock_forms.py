"""A time of day is read in the same forms in fleets, periods and a study's shifts."""

import datetime

import openpyxl
import pytest

from simulator import InputError, read_fleet
from simulator.regions.fleet import on_duty_by_minute
from simulator.regions.settings.periods import Period
from simulator.week import parse_clock
from studies.definition.space_settings import Shift
from tests.simulator.small_regions import road

FORMS = {
    0: ["0000", "0", "12 AM", "00:00:00"],
    30: ["0030", "0.30", "12:30 a.m."],
    360: ["0.25", "6h"],
    420: ["7", "0700", "700", "070000", 700, 7, "7am", "0.291666666667", "06:59:59.999"],
    450: ["7.30", "7h30", 7.5, "0,3125", datetime.time(7, 30), "1899-12-30 07:30:00"],
    1310: ["21:50", "9:50 PM", "9:50:00\u202fPM", "2150", "215000", "2150.0"],
    1440: ["24:00", "2400", "24:00:00", "23:59:59", 24, "1 day, 0:00:00"],
}


@pytest.mark.parametrize("minutes", FORMS)
def test_every_reader_takes_every_form(minutes, tmp_path):
    for form in FORMS[minutes]:
        assert parse_clock(form) == minutes, form
        length = (minutes - 180) % 1440
        assert Period(name="p", days="Mon", hours=[3, form]).minutes().sum() == length
        assert parse_clock(Shift(start=3, end=form).end) == minutes % 1440
    rows = [f"S0;1;03:00;{form}" for form in FORMS[minutes] if isinstance(form, str)]
    (path := tmp_path / "fleet.csv").write_text(
        "\n".join(["station;vehicles;start;end", *rows]), encoding="utf-8"
    )
    assert {crew.on_duty().sum() for crew in read_fleet(path, road([0])).crews} == {7 * length}


@pytest.mark.parametrize("form", ["25", "2401", "0760", "7.5", "7.25", "7.50", "13 pm", -1, 24.5])
def test_what_is_no_time_or_could_be_two_is_refused(form):
    with pytest.raises(ValueError, match="is not a time of day"):
        parse_clock(form)


@pytest.mark.parametrize(
    ("noon", "midnight", "shown_as"),
    [
        (datetime.time(12), datetime.timedelta(days=1), "[h]:mm"),
        (0.5, 1, "h:mm"),
        (0.5, 1, "General"),
        (1200, 2400, "0000"),
    ],
)
def test_a_spreadsheets_shift_may_end_at_midnight(noon, midnight, shown_as, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["station", "vehicles", "start", "end"])
    book.active.append(["S0", 6, noon, midnight])
    book.active["C2"].number_format = book.active["D2"].number_format = shown_as
    book.save(path := tmp_path / "fleet.xlsx")
    crews = read_fleet(path, road([0])).crews
    assert on_duty_by_minute(crews)[:1440].tolist() == [0] * 720 + [6] * 720
    assert crews[0].end in ("24:00", "00:00")


def test_a_bad_time_is_named_with_its_row(tmp_path):
    (path := tmp_path / "fleet.csv").write_text("station,vehicles,start,end\nS0,1,0700,1960\n")
    with pytest.raises(InputError, match="row 2, column 'end': '1960'"):
        read_fleet(path, road([0]))
