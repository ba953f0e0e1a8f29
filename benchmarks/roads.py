"""Travel times from road maps: against OSRM's, for 3,000 zones, and on two million nodes.

    python -m benchmarks.roads [--zones N] [--nodes N] [--nodes-a-block N] [--large-zones N]

Each command runs in a process of its own, start-up included.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import osmium
import pandas as pd
from scipy.sparse.csgraph import dijkstra

from ambulab import load_region, save_region, travel_times
from benchmarks.common import best_times, find_reference_data, report, sized
from simulator.regions.geography import project
from simulator.regions.matrices.compact import read_compact
from simulator.regions.roads.graph import graph_of
from simulator.regions.roads.joining import join
from simulator.regions.roads.network import read_network

_BLOCK = 0.0015  # degrees
_BLOCKS_A_WAY = 4
_PLAIN_SEARCHES = 10
_MEASURE = "import sys, benchmarks.import_speed as b; print(*b.measure(*sys.argv[1:]))"


def write_zones(path: Path, lat_lon: np.ndarray) -> Path:
    names = [f"z{number}" for number in range(len(lat_lon))]
    frame = pd.DataFrame({"zone": names, "lat": lat_lon[:, 0], "lon": lat_lon[:, 1]})
    frame.to_csv(path, index=False)
    return path


def run_command(zones: Path, roads: Path, out: Path) -> tuple[float, float]:
    """Seconds and gigabytes. A child's peak counts its parent's, so a small process starts it."""
    command = ["-m", "ambulab", "travel-times", zones, "--roads", roads, "--out", out]
    starter = [sys.executable, "-c", _MEASURE, "-W", "ignore", *command]
    seconds, memory = subprocess.run(starter, stdout=subprocess.PIPE, check=True).stdout.split()
    return float(seconds), float(memory)


def against_osrm(data: Path, folder: Path) -> list[bool]:
    verdicts = []
    for routes in sorted(data.glob("roads/*-routes.csv")):
        given, name = pd.read_csv(routes), routes.stem.removesuffix("-routes")
        zones = write_zones(folder / "ends.csv", given.iloc[:, :4].to_numpy().reshape(-1, 2))
        found = travel_times(zones, roads=routes.with_name(f"{name}.osm.pbf")).minutes.to_numpy()
        error = abs(found[::2, 1::2].diagonal() / given["minutes"] - 1)
        print(f"{name}: {len(given)} routes, at worst {error.max():.1%} from OSRM's minutes")
        verdicts.append(report("  share within 2%", (error <= 0.02).mean(), at_least=0.98))
    return verdicts


def many_zones(data: Path, folder: Path, count: int) -> list[bool]:
    rng, auckland = np.random.default_rng(0), load_region(data / "regions/auckland")
    lat_lon = rng.choice(auckland.lat_lon, count) + rng.uniform(-0.005, 0.005, (count, 2))
    zones, roads = write_zones(folder / "zones.csv", lat_lon), data / "roads/auckland.osm.pbf"
    seconds, memory = run_command(zones, roads, folder / "auckland.npz")
    names = tuple(pd.read_csv(zones)["zone"])
    region = replace(
        auckland,
        zones=names,
        xy=project(lat_lon),
        lat_lon=lat_lon,
        weights=np.ones(count),
        matrices=read_compact(folder / "auckland.npz", names)[None],
    )
    start = time.perf_counter()
    save_region(region, folder / "region")
    saving = time.perf_counter() - start
    loading = best_times({"load": lambda: load_region(folder / "region")})["load"]
    size = sum(path.stat().st_size for path in folder.glob("region/travel*")) / 1e6
    print(f"Auckland, {count:,} zones: a matrix of {size:.0f} MB")
    return [
        report("  seconds", seconds, at_most=60),
        report("  peak memory, GB", memory, at_most=2),
        report(
            "  seconds as CSV", run_command(zones, roads, folder / "auckland.csv")[0], at_most=60
        ),
        report("  seconds to save the region", saving, at_most=3),
        report("  seconds to load it", loading, at_most=3),
    ]


def write_grid(path: Path, nodes: int, nodes_a_block: int) -> float:
    """A synthetic grid of streets, with main roads, one-way streets and gaps. Gives its side."""
    rng = np.random.default_rng(0)
    blocks = round(np.sqrt(nodes / (2 * nodes_a_block - 1)))
    side, length = blocks * nodes_a_block + 1, _BLOCKS_A_WAY * nodes_a_block
    on_street = np.arange(side) % nodes_a_block == 0
    row, column = np.nonzero(on_street[:, None] | on_street)
    north, east = (np.array([row, column]) + rng.uniform(-0.2, 0.2, (2, len(row)))) * (
        _BLOCK / nodes_a_block
    )
    text = path.with_suffix(".opl")
    with text.open("w") as file:
        points = zip((row * side + column + 1).tolist(), east.tolist(), north.tolist(), strict=True)
        file.writelines(f"n{node} x{10 + x:.7f} y{y:.7f}\n" for node, x, y in points)
        way = 0
        for street in range(blocks + 1):
            highway = "residential" if street % 8 else "secondary" if street % 32 else "primary"
            for across, along in ((side, 1), (1, side)):
                line = (street * nodes_a_block * across + np.arange(side) * along + 1).tolist()
                for start in range(0, side - 1, length):
                    chance = rng.random() if street % 8 else 1
                    refs = ",n".join(map(str, line[start : start + length + 1]))
                    tag = ",access=no" if chance < 0.1 else ",oneway=yes" if chance < 0.2 else ""
                    file.write(f"w{(way := way + 1)} Thighway={highway}{tag} Nn{refs}\n")
    with osmium.SimpleWriter(str(path)) as writer:
        osmium.apply(str(text), writer)
    text.unlink()
    return blocks * _BLOCK


def plain_search_seconds(roads: Path, lat_lon: np.ndarray) -> float:
    """What SciPy takes from each place on the whole graph, going by a few of them."""
    joined = join(read_network(roads, lambda *_: None), lat_lon)
    arcs = graph_of(joined.size, joined.tail, joined.head, joined.minutes[:, None]).sparse()
    start = time.perf_counter()
    dijkstra(arcs, indices=joined.node[:_PLAIN_SEARCHES])
    return (time.perf_counter() - start) * len(lat_lon) / _PLAIN_SEARCHES


def many_nodes(folder: Path, nodes: int, nodes_a_block: int, zones: int) -> list[bool]:
    figures = []
    for count in (nodes // 10, nodes):
        roads = folder / f"grid-{count}.osm.pbf"
        side = write_grid(roads, count, nodes_a_block)
        lat_lon = np.random.default_rng(1).uniform(0, side, (zones, 2)) + np.array([0, 10])
        listed = write_zones(folder / "zones.csv", lat_lon)
        figures.append(run_command(listed, roads, roads.with_suffix(".npz")))
        print(f"{count:,} nodes, {zones:,} zones: {figures[-1][0]:.1f} s, {figures[-1][1]:.2f} GB")
    seconds, memory = np.divide(*figures[::-1])
    plain = plain_search_seconds(roads, lat_lon)
    return [
        # A search takes n log n, which is 12 times as much for ten times the nodes.
        report("  time over that of a tenth", seconds, at_most=12),
        report("  memory over that of a tenth", memory, at_most=10),
        report("  time over that of plain searches alone", figures[-1][0] / plain),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--zones", type=int, default=sized(3_000, 0), help="on Auckland's map; 0 to skip"
    )
    parser.add_argument("--nodes", type=int, default=sized(2_000_000, 10_000))
    parser.add_argument("--nodes-a-block", type=int, default=4, help="1 makes each a junction")
    parser.add_argument(
        "--large-zones", type=int, default=sized(1_000, 20), help="on the generated network"
    )
    options = parser.parse_args()
    verdicts = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if options.zones and (data := find_reference_data()):
            verdicts += against_osrm(data, folder) + many_zones(data, folder, options.zones)
        verdicts += many_nodes(folder, options.nodes, options.nodes_a_block, options.large_zones)
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
