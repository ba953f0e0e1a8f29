"""The same three features in each format of mapping programs; and small files that expand."""

import io
import json
import sqlite3
import struct
import zipfile
from contextlib import closing

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
import shapefile
import shapely
from pyarrow import parquet
from shapely.geometry import mapping

from simulator.errors import InputError, InputWarning
from simulator.files.formats import sources
from simulator.files.tables import Layer, read_table

NAMES = ["Łódź", "0421", "A & B"]
SHAPES = [shapely.box(east, 45, east + 1, 46) for east in (9, 10, 11)]
SHAPES[2] -= shapely.box(11.1, 45.4, 11.3, 45.6)
CENTRES = [[shape.centroid.x, shape.centroid.y] for shape in SHAPES]


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def shapefile_parts(encoding="utf-8", stem="zones", **others):
    parts = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, encoding=encoding) as writer:
        writer.field("name", "C", 20)
        for name, shape in zip(NAMES, SHAPES, strict=True):
            writer.record(name)
            writer.shape(mapping(shape))
    contents = {suffix: part.getvalue() for suffix, part in parts.items()} | others
    return {f"{stem}.{suffix}": content for suffix, content in contents.items() if content}


def geopackage(layers=("zones",), more=""):
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript("""
            CREATE TABLE gpkg_contents (table_name, data_type);
            CREATE TABLE gpkg_geometry_columns (table_name, column_name, srs_id);
            CREATE TABLE gpkg_spatial_ref_sys
                (srs_id, organization, organization_coordsys_id, definition);
            INSERT INTO gpkg_spatial_ref_sys VALUES (7, 'epsg', 4258, 'undefined');
        """)
        for layer in layers:
            database.execute("INSERT INTO gpkg_contents VALUES (?, 'features')", [layer])
            database.execute("INSERT INTO gpkg_geometry_columns VALUES (?, 'shape', 7)", [layer])
            database.execute(f"CREATE TABLE [{layer}] (shape, name, layer DEFAULT '{layer}')")
            for name, shape in zip(NAMES, SHAPES, strict=True):
                blob = b"GP\0\3" + struct.pack("<i4d", 7, *shape.bounds) + shape.wkb
                database.execute(f"INSERT INTO [{layer}] (shape, name) VALUES (?, ?)", [blob, name])
        database.executescript(more)
        return database.serialize()


def kml(encoding="UTF-8"):
    def ring(side, line):
        points = "\n".join(f"{x}, {y},0" for x, y in line.coords)
        return f"<{side}><LinearRing><coordinates>{points}</coordinates></LinearRing></{side}>"

    marks = "".join(
        f"<Placemark><name>{name.replace('&', '&amp;')}</name><MultiGeometry>"
        "<Point><coordinates>1,1</coordinates></Point><Polygon>"
        + ring("outerBoundaryIs", shape.exterior)
        + "".join(ring("innerBoundaryIs", hole) for hole in shape.interiors)
        + "</Polygon></MultiGeometry></Placemark>"
        for name, shape in zip(NAMES, SHAPES, strict=True)
    )
    return (
        f'<?xml version="1.0" encoding="{encoding}"?><kml xmlns="http://www.opengis.net/kml/2.2">'
        f"<Document><Folder><name>Zones</name>{marks}</Folder></Document></kml>"
    ).encode(encoding)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        files = content if isinstance(content, dict) else {"table.dat": content}
        for name, data in files.items():
            (tmp_path / name).write_bytes(data)
        return read_table(tmp_path / next(iter(files)), **options)

    return read


FORMS = {
    "shapefile": shapefile_parts,
    "in capitals": lambda: {name.upper(): data for name, data in shapefile_parts().items()},
    "without an index": lambda: shapefile_parts(shx=None),
    "declared code page": lambda: shapefile_parts("iso8859-2", cpg=b"88592\r\n"),
    "guessed code page": lambda: shapefile_parts("cp1250"),
    "zipped": lambda: zipped(shapefile_parts(stem="a/b") | {"__MACOSX/._b.shp": b"", "x.txt": b""}),
    "geopackage": geopackage,
    "zipped geopackage": lambda: zipped({"a.gpkg": geopackage()}),
    "kml": kml,
    "kml in utf-16": lambda: kml("UTF-16"),
    "kml in a code page": lambda: kml("ISO-8859-2"),
    "kml with an undeclared prefix": lambda: kml().replace(b"<Document", b'<Document xsi:a="b"'),
    "kmz": lambda: zipped({"doc.kml": kml(), "files/icon.png": b""}),
    "kmz with a link": lambda: zipped({"doc.kml": b"<kml/>", "layers/zones.kml": kml()}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_features(read, form):
    table = read(FORMS[form]())
    assert table.ids("name") == NAMES
    np.testing.assert_allclose(table.matrix(["lon", "lat"]), CENTRES)
    assert shapely.equals(table.geometry.polygons, SHAPES).all()


def test_the_declared_system_is_passed_on(read):
    assert read(geopackage()).geometry.system == "EPSG:4258"
    assert read(shapefile_parts(prj=b"PROJCS[]\n")).geometry.system == "PROJCS[]"


def test_a_deleted_row_takes_its_shape_with_it(read):
    parts = shapefile_parts()
    parts["zones.dbf"] = parts["zones.dbf"].replace(b" 0421", b"*0421")
    np.testing.assert_allclose(read(parts).matrix(["lon", "lat"]), CENTRES[::2])


def test_a_layer_is_chosen_by_its_name_or_else_asked_for(read):
    content = geopackage(["Fire Stations", "wards"])
    assert read(content, layer=Layer(word="station")).ids("layer")[0] == "Fire Stations"
    assert read(content, layer=Layer("Wards", "station")).ids("layer")[0] == "wards"
    with pytest.raises(InputError, match=r"Fire Stations, wards.*layers\.zones="):
        read(content, layer=Layer(word="zone"))


def layered(*layers, tag="Folder"):
    """Each layer is a name, which its one place has too, or a name with a list of layers."""

    def part(layer):
        name, inner = (layer, None) if isinstance(layer, str) else layer
        mark = f"<Placemark><name>{name}</name></Placemark>"
        return f"<{tag}><name>{name}</name>{''.join(map(part, inner)) if inner else mark}</{tag}>"

    body = "".join(map(part, layers))
    return f"<kml><Document><name>stations.kml</name>{body}</Document></kml>".encode()


@pytest.mark.parametrize("tag", ["Folder", "Document"])
@pytest.mark.parametrize("pack", [bytes, lambda x: zipped({"doc.kml": b"<kml/>", "a/b.kml": x})])
def test_the_layers_of_a_kml_file_are_not_merged(read, tag, pack):
    def names(layers, name=None, word="station"):
        return read(pack(layered(*layers, tag=tag)), layer=Layer(name, word)).ids("name")

    assert names(["Stations", "Hospitals"], word="hospital") == ["Hospitals"]
    assert names([("Stations and hospitals", ["Stations", "Hospitals"])]) == ["Stations"]
    assert names([("Stations", ["North", "South"]), "Hospitals"]) == ["North", "South"]
    assert names(["Bases"]) == names(["Bases", "Hospitals"], "bases") == ["Bases"]
    assert names(["North", "South"], "*") == ["North", "South"]
    with pytest.raises(InputError, match=r"2 layers \(Bases, Hospitals\).*layers\.stations="):
        names(["Bases", "Hospitals"])
    with pytest.raises(InputError, match="no layer 'Depots'"):
        names(["Bases"], "Depots")
    with pytest.warns(InputWarning, match="read 2 layers as one"):
        assert len(names(["Fire stations", "Police stations"])) == 2


def test_a_layer_names_a_file_in_a_kmz_or_a_sheet_and_is_never_ignored_in_silence(read):
    kmz = zipped({"bases.kml": layered("North", "South"), "clinics.kml": layered("General")})
    assert read(kmz, layer=Layer("bases", "station")).ids("name") == ["North", "South"]
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Bases")):
        sheet["A1"], sheet["A2"] = "name", sheet.title
    book.save(buffer := io.BytesIO())
    assert read(buffer.getvalue(), layer=Layer("bases")).ids("name") == ["Bases"]
    with pytest.warns(InputWarning, match="has no layers"):
        read(b"name\nNorth\n", layer=Layer("bases"))


@pytest.mark.parametrize(
    ("name", "content", "names"),
    [
        ("zones_fields.csv", b"field,description\nNAME,The name\n", NAMES),
        ("zones.csv", b"name,type\nname,text\n", NAMES),
        ("calls.csv", b"name,lat\nA,45\n", NAMES),
        ("zones.csv", b"name,lat\nA,45\n", ["A"]),
    ],
)
def test_a_table_beside_a_shapefile_is_read_only_if_it_holds_the_data(read, name, content, names):
    archive = zipped(shapefile_parts() | {name: content})
    with pytest.warns(InputWarning, match=f"(?=.*zones.shp)(?=.*{name})"):
        assert read(archive, expect=["name", "lat"], layer=Layer(word="zone")).ids("name") == names
    assert read(archive, layer=Layer("zones.shp")).ids("name") == NAMES
    assert len(read(archive, layer=Layer(name))) == 1


def test_letters_whose_last_byte_is_a_space_in_latin_1(read, monkeypatch):
    monkeypatch.setitem(globals(), "NAMES", ["Università", "Bagà", "Блих"])
    assert read(shapefile_parts()).ids("name") == NAMES


@pytest.mark.parametrize(
    "sign",
    [
        {"exceededTransferLimit": True},
        {"properties": {"exceededTransferLimit": True}},
        {"numberMatched": 2},
        {"totalFeatures": 2},
        {"links": [{"rel": "next", "href": "items?offset=1"}]},
    ],
)
def test_geojson_that_a_server_cut_short(read, recwarn, sign):
    features = {"features": [{"properties": {"name": "A"}}]}
    read(json.dumps(features | {"numberMatched": 1, "exceededTransferLimit": False}).encode())
    assert not recwarn
    with pytest.warns(InputWarning, match="only a part of the layer"):
        read(json.dumps(features | sign).encode())


def cut_short(suffix):
    parts = shapefile_parts()
    return parts | {f"zones.{suffix}": parts[f"zones.{suffix}"][:-30]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: shapefile_parts(dbf=None), "without its .dbf"),
        (lambda: cut_short("shp"), "damaged or cut short"),
        (lambda: cut_short("dbf"), "damaged or cut short"),
        (lambda: geopackage()[:5000], "not a GeoPackage"),
        (lambda: geopackage(more="DROP TABLE gpkg_contents"), "no GeoPackage"),
        (lambda: kml()[:-20], "not valid KML"),
        (lambda: b"<kml><NetworkLink/></kml>", "only a link"),
        (lambda: b'<!DOCTYPE a [<!ENTITY a "b">]><kml/>', "entities"),
        (lambda: b'{"features": [{"attributes": {}, "geometry": {"x": 5}}]}', "Esri JSON.*GeoJSON"),
        (lambda: b'{"type": "Topology", "objects": {}}', "TopoJSON"),
        (lambda: b'{"error": {"message": "Token Required"}}', "server's error.*Token Required"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content())


def as_parquet(values, **options):
    parquet.write_table(pa.table({"a": values}), buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def sparse_workbook():
    book = openpyxl.Workbook()
    book.active.append(["a"])
    for row in range(2, 200):
        book.active.cell(row, 16_384).number_format = "0"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


LONG = ["x" * 10_000] * 1_000
EXPANDING = {
    "one text repeated": lambda: as_parquet(LONG),
    "in lists": lambda: as_parquet([LONG]),
    "by shared starts": lambda: as_parquet(
        LONG, use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY"
    ),
    "one number repeated": lambda: as_parquet(np.zeros(1_000_000)),
    "empty cells": sparse_workbook,
    "markup": lambda: zipped({"doc.kml": b"<kml>" + b"<a/>" * 2_000_000}),
    "a default value": lambda: geopackage(
        more="INSERT INTO zones (name) SELECT 1 FROM zones, zones AS b, zones AS c;"
        "INSERT INTO zones (name) SELECT 1 FROM zones, zones AS b;"
        f"ALTER TABLE zones ADD a DEFAULT '{'x' * 100_000}';"
    ),
}


@pytest.mark.parametrize("form", EXPANDING)
def test_a_small_file_that_expands_is_refused(read, monkeypatch, form):
    monkeypatch.setattr(sources, "_ANY_PACKING_BELOW", 2**20)
    with pytest.raises(InputError, match="once unpacked"):
        read(EXPANDING[form]())
