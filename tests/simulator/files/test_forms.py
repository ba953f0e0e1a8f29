"""One table, saved in every form that people use, reads the same."""

import csv
import gzip
import io
import json
import subprocess
import sys
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from simulator.errors import InputError, InputWarning
from simulator.files.formats import delimited, sources
from simulator.files.tables import read_table
from simulator.files.values.conversions import arrow_file

HEADER = ["zone", "name", "demand", "time"]
ROWS = [
    ["3645", "Caída, São João", 1.5, datetime(2024, 3, 9, 21, 50, 42)],
    ["0421", "NA", 0.25, datetime(2024, 3, 13, 0, 5, 0)],
    ["Z9", 'The "Old" Mill', 1200.125, datetime(2024, 4, 1, 12, 0, 0)],
]


def text(delimiter=",", decimal=".", header=HEADER, end="\n", **options):
    buffer = io.StringIO()
    rows = [[a, b, str(c).replace(".", decimal), d] for a, b, c, d in ROWS]
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n", **options).writerows(
        [header, *rows]
    )
    return buffer.getvalue().replace("\n", end)


def zipped(content, *others):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("data/table.csv", *others):
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me", "first"])
    sheet = book.create_sheet("Data")
    for row in (["A title"], [], HEADER, [3645.0, *ROWS[0][1:]], [], [421, *ROWS[1][1:]], ROWS[2]):
        sheet.append(row)
    sheet["A6"].number_format = "0000"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def geojson():
    point = {"type": "Point", "coordinates": [9, 45]}
    features = [{"properties": dict(zip(HEADER, r, strict=True)), "geometry": point} for r in ROWS]
    return json.dumps({"type": "FeatureCollection", "features": features}, default=str, indent=1)


FORMS = {
    "plain": text,
    "byte-order mark": lambda: text().encode("utf-8-sig"),
    "utf-16": lambda: text("\t").encode("utf-16"),
    "utf-16 without a mark": lambda: text().encode("utf-16-be"),
    "cp1252": lambda: text().encode("cp1252"),
    "decimal commas": lambda: text(";", ","),
    "quoted decimal commas": lambda: text(",", ","),
    "bars": lambda: text("|"),
    "all quoted": lambda: text(quoting=csv.QUOTE_ALL),
    "spaces after commas": lambda: text(quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "padded cells": lambda: text(";").replace(";", "\u00a0 ; "),
    "untidy header": lambda: text(header=[" ZONE", "Name ", "DeMand", " time "]),
    "title": lambda: "Zones, March 2024\n\n" + text(),
    "padded title": lambda: "Zones;;;\nExported;2024-05-01;;\n;;;\n" + text(";", ","),
    "declared separator": lambda: "sep=;\n" + text(";"),
    "empty rows": lambda: "\n" + text(end="\n\n,,,\n  \n"),
    "windows lines": lambda: text(end="\r\n"),
    "old mac lines": lambda: text(end="\r"),
    "no last line end": lambda: text().rstrip(),
    "separator after each row": lambda: text(end=",\n"),
    "separator after each row but the header": lambda: text(end=",\n").replace(",\n", "\n", 1),
    "excel's ids": lambda: text().replace("3645", "3645.0").replace("0421", '"=""0421"""'),
    "thousands": lambda: text(";", ",").replace("1200", "1.200"),
    "gzip": lambda: gzip.compress(text().encode("cp1252")),
    "zip": lambda: zipped(text(), "__MACOSX/._table.csv", "readme.txt"),
    "excel": workbook,
    "zipped excel": lambda: zipped(workbook()),
    "gzipped excel": lambda: gzip.compress(workbook()),
    "parquet": lambda: pd.DataFrame(ROWS, columns=HEADER).to_parquet(),
    "geojson": geojson,
}


@pytest.fixture
def read(tmp_path):
    def read(content, *expect, **options):
        path = tmp_path / "table.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, expect, **options)

    return read


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_values(read, form):
    table = read(FORMS[form](), "zone", "demand")
    zones, names, demand, times = zip(*ROWS, strict=True)
    assert table.ids("zone") == list(zones)
    assert table.ids("name") == list(names)
    assert table.numbers("demand").tolist() == list(demand)
    assert table.times("time").tolist() == list(times)


@pytest.mark.parametrize(
    "content",
    [
        "zone,1,02\n1,0.5,2.125\n02,3,0\n",
        ",1.0,02\n1.0,0.5,2.125\n02,3,0\n",
        "Travel times, in minutes\n\n;1;02\n1;0,5;2,125\n02;3;0\n",
        "Travel times\nfrom\t1\t02\n1\t0,5\t2,125\n02\t3\t0\n",
    ],
)
@pytest.mark.parametrize("expect", [(), ("zone", "1", "02")])
def test_square_matrix_with_ids_in_its_header(read, content, expect):
    table = read(content, *expect)
    assert table.ids(table.columns[0]) == ["1", "02"]
    assert table.matrix(["1", "02"]).tolist() == [[0.5, 2.125], [3, 0]]


@pytest.mark.parametrize("content", ["value\n1.5\n2\n", "My results\n\nValue\n1,5\n\n2\n"])
def test_one_column(read, content):
    assert read(content, "value").numbers("value").tolist() == [1.5, 2]


def test_an_expected_word_among_the_values_is_no_header(read):
    table = read("naam,soort,x\nUMC,Hospital,1\nAMC,Hospital,2\n", "hospital")
    assert table.ids("naam") == ["UMC", "AMC"]


@pytest.mark.parametrize(
    ("name", "page"),
    [("Łódź Śródmieście", "cp1250"), ("Скорая помощь", "cp1251"), ("救急ステーション", "cp932")],
)
def test_other_code_pages(read, name, page):
    assert read(f"name,x\n{name},1\n".encode(page)).ids("name") == [name]


def test_a_stated_encoding_settles_a_doubtful_one(read):
    assert read("name,x\nPlzeň,1\n".encode("cp1250"), encoding="cp1250").ids("name") == ["Plzeň"]


def test_row_numbers_are_those_of_a_spreadsheet_across_blocks(read, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 40)
    rows = [[n, "two\nlines" if n % 7 == 0 else "a, b"] if n % 5 else [] for n in range(4, 200)]
    csv.writer(buffer := io.StringIO()).writerows([["A title"], [], ["row", "note"], *rows])
    table = read(buffer.getvalue(), "row")
    assert table.integers("row").tolist() == table.rows.tolist() == [r[0] for r in rows if r]


def test_polygons_become_their_centre_of_area(read):
    outer, hole = [[0, 0], [4, 0], [4, 2], [0, 2], [0, 0]], [[2, 0], [4, 0], [4, 1], [2, 1], [2, 0]]
    geometry = {"type": "Polygon", "coordinates": [outer, hole]}
    table = read(json.dumps({"features": [{"id": 7, "properties": None, "geometry": geometry}]}))
    assert table.ids("id") == ["7"]
    np.testing.assert_allclose(table.matrix(["lon", "lat"]), [[5 / 3, 7 / 6]])


def test_parquet_ids_stored_as_floats(read):
    table = read(pd.DataFrame({"id": [3645.0, 20098354600.0, np.nan]}).to_parquet())
    assert table.ids("id", allow_missing=True) == ["3645", "20098354600", ""]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n3,4,5\n", "row 3: has 3 fields, but the header has 2"),
        ("a,b\n1,2,3\n4,5,6\n", "row 2: has 3 fields"),
        ("a,b,\n1,2,\n4,5,6\n", "row 3: has 3 fields"),
        ("a,b,c\n1,2,3\n1,5,2,\n", "row 3: has 4 fields"),
        ("a\nx\ny,z\nw\n", "row 3: has 2 fields"),
        ('a,b\n1,"open\n2,x\n3,y\n', "row 2: a double quote"),
        ('a,b\n1,x\n2,"open\n', "row 3: a double quote"),
        ("\n \n", "empty"),
        (b"a,b\nS\xc3\xa3o Jo\xc3\xa3o,1\nCa\xedda,2\n", "mixes UTF-8"),
        (b"\xd0\xcf\x11\xe0 old", "old Excel"),
        (b"\x89PNG\0\1\2\3\4", "not look like a table"),
        (b"PAR1 cut short", "not a Parquet file"),
        ('{"type": "FeatureCollection", ', "not valid GeoJSON"),
        ("<html><body>Sign in", "web page"),
        (gzip.compress(b"a,b\n1,2\n" * 50, mtime=0)[:-9], "damaged"),
        (lambda: zipped("a\n1\n", "other.csv"), "holds 2 files"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"table.dat.*{message}"):
        read(content() if callable(content) else content, "a")


def test_extra_fields_are_read_only_where_no_value_can_have_shifted(read):
    rows = "1,fall,45.5,none\n" * 5
    table = read(f"a,b,c,d\n{rows}2,fall,45.6,wet, cold,dark\n3,fall,45.7,dry,,\n", "a")
    assert table.ids("d")[5:] == ["wet, cold, dark", "dry"]
    assert table.numbers("c")[5:].tolist() == [45.6, 45.7]
    for shifted in ("2,fall, bad,45.6,wet", "2,fall,45,6,wet", "2,c(9, 45),45.6,wet"):
        with pytest.raises(InputError, match="row 7: has 5 fields"):
            read(f"a,b,c,d\n{rows}{shifted}\n", "a")


def test_short_rows_are_padded_with_a_warning(read):
    with pytest.warns(InputWarning, match="first row 3"):
        assert read("a,b\n1,2\n3\n4,5\n").ids("b", allow_missing=True) == ["2", "", "5"]


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_a_file_that_unpacks_beyond_the_limit_is_refused(read, monkeypatch, pack):
    monkeypatch.setattr(sources, "_ANY_PACKING_BELOW", 2**20)
    with pytest.raises(InputError, match="once unpacked"):
        read(pack(b"a,b\n" * 2**20))


def test_reading_text_imports_nothing_heavy(tmp_path):
    """They would take longer to import than a short simulation takes."""
    forms = ["plain", "thousands", "empty rows", "excel's ids", "cp1252", "zip", "geojson"]
    for form in forms:
        content = FORMS[form]()
        (tmp_path / form).write_bytes(content if isinstance(content, bytes) else content.encode())
    script = """
import pathlib, sys
from simulator.files.tables import read_table
for path in pathlib.Path(sys.argv[1]).iterdir():
    table = read_table(path, ["zone"])
    table.ids("name"), table.times("time"), table.matrix(["demand"]), table.is_numeric("name")
    print(table.positions("zone", ["0421", "Z9", "3645"]).tolist())
print(*{"pandas", "openpyxl", "pyarrow.parquet"} & set(sys.modules))
"""
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True)
    assert printed.splitlines() == ["[2, 0, 1]"] * len(forms) + [""]


def test_arrows_threads_are_lent_none_of_pythons_memory():
    data = b"a,b\n" * len(__file__)
    references = sys.getrefcount(data)
    file = arrow_file(data)
    assert sys.getrefcount(data) == references
    assert file.read() == data
    assert arrow_file(b"").read() == b""


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("others", [1, 8])
@pytest.mark.parametrize("ending", ["temporary,", "temporary,,, ", ","])
def test_empty_fields_at_the_end_of_a_row_hold_nothing(read, delimiter, others, ending):
    content = "name,lat,lon,note\n" + "N,45.02,-93.01,\n" * others + f"S,44.98,-93.02,{ending}\n"
    table = read(content.replace(",", delimiter), "name")
    assert table.numbers("lon")[-1] == -93.02
    assert table.ids("note", allow_missing=True)[-1] == ending.strip(", ")


@pytest.mark.parametrize("row", ["S, East,44.98,-93.02,", "S,44,98,-93.02,", "S,44.98,-93,02,"])
def test_an_empty_last_field_does_not_hide_a_shift(read, row):
    with pytest.raises(InputError, match="row 3: has 5 fields"):
        read(f"name,lat,lon,note\nN,45.02,-93.01,\n{row}\n", "name")


@pytest.mark.parametrize(
    "content",
    ["name,2019\nA,1\nB,3", "code,N,E,10001,10002\nA,45.5,9.1,3,4", "a,b\nc,d"],
)
def test_a_header_with_numbers_or_unknown_names_stays_one(read, content):
    assert read(content, "name", may_lack_header=True).columns[0] == content.split(",")[0]


def test_bytes_that_are_both_chinese_and_korean_get_a_warning(read):
    with pytest.warns(InputWarning, match="could as well be gb"):
        read("name,x\n北京第二急救,1\n".encode("gbk"))
