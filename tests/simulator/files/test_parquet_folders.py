"""A table as a folder of Parquet files, laid out as Spark does it."""

from datetime import datetime

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from simulator.errors import InputError, InputWarning
from simulator.files.formats import parquet as reader
from simulator.files.formats import sources
from simulator.files.tables import read_table

NOON = datetime(2024, 7, 1, 12)


@pytest.fixture
def write(tmp_path):
    def write(name, **columns):
        path = tmp_path / f"{name}-c000.snappy.parquet"
        path.parent.mkdir(parents=True, exist_ok=True)
        table = pa.table(columns)
        options = {"use_deprecated_int96_timestamps": True, "store_schema": False}
        with parquet.ParquetWriter(path, table.schema, **options) as writer:
            writer.write_table(table)
            writer.add_key_value_metadata({"org.apache.spark.version": "3.5.1"})
        path.with_name(f".{path.name}.crc").write_bytes(b"crc\0")
        return path

    (tmp_path / "_SUCCESS").touch()
    return write


def test_parts_and_partitions_make_one_table(write, tmp_path):
    write("area=North%2FEast/priority=01/part-00001", id=[3], unit=["C"])
    write("area=North%2FEast/priority=01/part-00000", id=[1, 2], unit=["A", None])
    write("area=South/priority=2/part-00000", id=pa.array([], pa.int64()), unit=pa.array([], "str"))
    write("area=__HIVE_DEFAULT_PARTITION__/priority=2/part-00000", unit=["D"], id=[4])
    (tmp_path / "README.txt").write_text("Exported on Monday")
    table = read_table(tmp_path)
    assert table.integers("id").tolist() == table.rows.tolist() == [1, 2, 3, 4]
    assert table.ids("unit", allow_missing=True) == ["A", "", "C", "D"]
    assert table.ids("area", allow_missing=True) == [*["North/East"] * 3, ""]
    assert table.ids("priority") == ["01", "01", "01", "2"]


def test_sparks_times_are_in_utc_and_its_placeholders_are_none(write, tmp_path):
    write("part-00000", time=[NOON, datetime(9999, 12, 31), datetime(1500, 1, 1)])
    times = read_table(tmp_path).moments("time", timezone="Europe/Rome").seconds
    np.testing.assert_equal(times % 86_400, [14 * 3600, np.nan, np.nan])
    with pytest.warns(InputWarning, match="are in UTC"):
        read_table(tmp_path).take(np.array([0])).times("time")


def test_parts_of_other_types_and_with_fewer_columns(write, tmp_path):
    write("part-00000", id=[1], minutes=[2], time=pa.array([None], pa.string()))
    write("part-00001", id=["A2"], minutes=[2.5], time=[NOON], note=["new"])
    with pytest.warns(InputWarning, match="part-00000.*lacks 'note'"):
        table = read_table(tmp_path)
    assert (table.ids("id"), table.numbers("minutes").tolist()) == (["1", "A2"], [2, 2.5])
    np.testing.assert_equal(table.moments("time").seconds % 86_400, [np.nan, 12 * 3600])


def test_a_long_table_is_judged_by_rows_of_every_part(write, tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "PREVIEW_ROWS", 10)
    for kind in "ab":
        write(f"kind={kind}/part-00000", id=range(50), other=range(50))
    seen = []
    table = read_table(tmp_path, keep=lambda rows: seen.extend(rows.ids("kind")) or ["id", "kind"])
    assert seen == [*"aaaaabbbbb"]
    assert table.integers("id").tolist() == [*range(50)] * 2


def test_a_part_that_was_not_copied_is_missed(write, tmp_path):
    write("part-00000", id=[1])
    write("part-00001", id=[2]).unlink()
    with pytest.warns(InputWarning, match="not there, such as part-00001"):
        read_table(tmp_path)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda part: part.write_bytes(b""), "part-00000.*not a Parquet file"),
        (lambda part: part.write_bytes(part.read_bytes()[:-9]), "part-00000.*not a Parquet file"),
        (lambda part: [x.unlink() for x in part.parent.iterdir()], "without Parquet files"),
        (lambda part: part.with_name("_delta_log").mkdir(), "Delta Lake"),
        (
            lambda part: (
                part.with_name("_SUCCESS").unlink() or part.with_name("_temporary").mkdir()
            ),
            "still being written",
        ),
        (lambda part: parquet.write_table(pa.table({"a": [1]}), part.with_name("b")), "one table"),
        (
            lambda part: parquet.write_table(pa.table({"time": [NOON]}), part.with_name("b")),
            "time zones",
        ),
    ],
)
def test_refusals_name_the_cause(write, tmp_path, spoil, cause):
    spoil(write("part-00000", time=[NOON]))
    with pytest.raises(InputError, match=cause):
        read_table(tmp_path)


@pytest.mark.parametrize(("folder", "rows"), [(".", 50_000), ("key=" + "x" * 200, 2_000)])
def test_the_limit_on_size_holds_for_all_parts_together(write, tmp_path, monkeypatch, folder, rows):
    monkeypatch.setattr(sources, "_ANY_PACKING_BELOW", 2**20)
    write(f"{folder}/part-00000", id=np.zeros(rows))
    assert len(read_table(tmp_path)) == rows
    for number in range(1, 4):
        write(f"{folder}/part-0000{number}", id=np.zeros(rows))
    with pytest.raises(InputError, match="once unpacked"):
        read_table(tmp_path)
