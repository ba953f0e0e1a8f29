"""Small synthetic OpenStreetMap files, laid out in metres east and north of one point."""

import numpy as np

CORNER = (52.0, 5.0)


def lat_lon(points, corner=CORNER):
    east, north = np.array(points, float).reshape(-1, 2).T / 111_195
    lon = corner[1] + east / np.cos(np.radians(corner[0]))
    return np.column_stack([corner[0] + north, (lon + 180) % 360 - 180])


def osm(ways, *, sign=1, ways_first=False, without=(), corner=CORNER):
    """Each way is (points, tags). Ways meet at equal points; a third item keeps two apart."""
    ids = {point: None for points, _ in ways for point in points}
    ids = {point: sign * (number + 1) for number, point in enumerate(ids)}
    nodes = [
        '<node id="{}" lat="{:.7f}" lon="{:.7f}"/>'.format(ids[at], *lat_lon(at[:2], corner)[0])
        for at in ids
        if at not in without
    ]
    lines = [
        f'<way id="{sign * (number + 1)}">'
        + "".join(f'<nd ref="{ids[point]}"/>' for point in points)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        + "</way>"
        for number, (points, tags) in enumerate(ways)
    ]
    body = "\n".join(lines + nodes[::-1] if ways_first else nodes + lines)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{body}\n</osm>\n'


def town(size=9, block=1000):
    """Streets a block apart, of which every fourth is a primary road."""
    steps = [block * step for step in range(size)]
    return [
        (
            [(fixed, other)[::turn] for other in steps],
            {"highway": "residential" if fixed % (4 * block) else "primary"},
        )
        for fixed in steps
        for turn in (1, -1)
    ]
