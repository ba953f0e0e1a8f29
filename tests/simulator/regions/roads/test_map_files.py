"""One synthetic map in every form that it may be saved in, and spoilt in every way."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import osmium
import pytest

from simulator.errors import InputError
from simulator.regions.roads.network import read_network
from tests.maps import lat_lon, osm, town

XML = osm(town(3)).encode()


@pytest.fixture(scope="module")
def pbf(tmp_path_factory):
    path = tmp_path_factory.mktemp("map") / "town.osm.pbf"
    with osmium.SimpleWriter(str(path)) as writer:
        for item in osmium.FileProcessor(osmium.io.FileBuffer(XML, "osm")):
            writer.add(item)
    return path.read_bytes()


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for suffix, member in members.items():
            archive.writestr(f"town.{suffix}", member)
    return content.getvalue()


def positions_on_the_ways(_):
    text = XML.decode()
    for node, position in re.findall(r'<node id="(\d+)" (.*?)/>', text):
        text = text.replace(f'<nd ref="{node}"/>', f'<nd ref="{node}" {position}/>')
    return re.sub("<node .*", "", text).encode()


def read(folder, name, content):
    (folder / name).write_bytes(content)
    return read_network(folder / name, lambda *_: None)


FORMS = {
    "town.osm": lambda pbf: XML,
    "TOWN.OSM.PBF": lambda pbf: pbf,
    "misnamed.osm": lambda pbf: pbf,
    "città": lambda pbf: b"\xef\xbb\xbf" + XML,
    "wide.osm": lambda pbf: XML.decode().replace("UTF-8", "UTF-16").encode("utf-16"),
    "town.osm.GZ": lambda pbf: gzip.compress(XML),
    "town.osm.bz2": lambda pbf: bz2.compress(XML[:500]) + bz2.compress(XML[500:]),
    "town.osm.xz": lambda pbf: lzma.compress(XML),
    "town.pbf.gz": lambda pbf: gzip.compress(pbf),
    "town.zip": lambda pbf: zipped(osm=XML, txt="Read me"),
    "ways-first.osm": lambda pbf: osm(town(3), ways_first=True).encode(),
    "drawn.osm": lambda pbf: osm(town(3), sign=-1).encode(),
    "overpass.osm": positions_on_the_ways,
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_roads(tmp_path, pbf, name):
    network = read(tmp_path, name, FORMS[name](pbf))
    expected = [lat_lon(points[at : at + 2]) for points, _ in town(3) for at in (0, 1)]
    assert network.lat_lon[network.ends] == pytest.approx(np.array(expected), abs=1e-7)
    assert network.kmh.mean() == 40


CUT = "cut short"
REMARK = b"<remark> runtime error: Query timed out </remark></osm>"
FAULTS = [
    (lambda pbf: b"", "is empty"),
    (lambda pbf: gzip.compress(b""), "is empty"),
    (lambda pbf: b'<?xml version="1.0"?><osm version="0.6"></osm>', "no roads"),
    (lambda pbf: XML.replace(b"highway", b"railway"), "no roads"),
    (lambda pbf: re.sub(b"<node .*", b"", XML), "not the nodes"),
    (lambda pbf: pbf + bytes(1000), CUT),
    (lambda pbf: pbf[:-30] + bytes(30), CUT),
    (lambda pbf: XML[:30], CUT),
    (lambda pbf: XML[:-8], CUT),
    (lambda pbf: XML.replace(b'lat="52', b'lat="x52'), "damaged"),
    (lambda pbf: XML.replace(b"</osm>", REMARK), "Query timed out"),
    (lambda pbf: gzip.compress(XML)[:-6], CUT),
    (lambda pbf: bz2.compress(XML)[:-20], CUT),
    (lambda pbf: zipped(osm=XML)[:-30], CUT),
    (lambda pbf: zipped(shp=b"", dbf=b""), "Shapefile"),
    (lambda pbf: b"<!DOCTYPE html><html><body>Not found</body></html>", "a web page"),
    (lambda pbf: b'{"type": "FeatureCollection"}', "but JSON"),
    (lambda pbf: XML.replace(b"osm", b"osmChange"), "list of changes"),
    (lambda pbf: b"zone,lat,lon\n1,52,5\n", "not an OpenStreetMap extract"),
]


@pytest.mark.parametrize(("spoil", "cause"), FAULTS)
def test_a_faulty_map_is_refused_with_the_cause(tmp_path, pbf, spoil, cause):
    with pytest.raises(InputError, match=rf"map\.osm\.pbf: .*{cause}"):
        read(tmp_path, "map.osm.pbf", spoil(pbf))


def test_a_cut_at_any_byte_is_noticed(tmp_path, pbf):
    for length in range(4, len(pbf)):
        with pytest.raises(InputError, match=CUT):
            read(tmp_path, "map.osm.pbf", pbf[:length])
