"""PROJ would download a grid for British coordinates. Here its server is a mock on loopback."""

import os
import subprocess
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

SCRIPT = """
from concurrent.futures import ThreadPoolExecutor
import numpy as np, pyproj
from studies.importing.reading.coordinates.systems import System

system, grid = System("27700", "", "", is_declared=False), np.array([[530_000.0, 180_000.0]])
with ThreadPoolExecutor(1) as other_thread:
    for degrees in (system.to_degrees(grid), other_thread.submit(system.to_degrees, grid).result()):
        print(*degrees[0].round(3), *system.from_degrees(degrees)[0].round())
print(pyproj.network.is_network_enabled(), flush=True)

input()  # The same conversion outside the product shows that the mock would have been asked.
pyproj.Transformer.from_crs(27700, 4326).transform(*grid[0])
"""


def test_proj_never_uses_the_network(tmp_path):
    asked = []

    class NotFound(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), NotFound) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        environment = {key: x for key, x in os.environ.items() if "proxy" not in key.lower()} | {
            "PROJ_NETWORK": "ON",
            "PROJ_NETWORK_ENDPOINT": f"http://127.0.0.1:{server.server_port}",
            "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path),
        }
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, "-c", SCRIPT], env=environment, **pipes) as child:
            printed = [child.stdout.readline().strip() for _ in range(3)]
            by_the_product = list(asked)
            child.communicate("\n")
        server.shutdown()
    assert printed == ["-0.128 51.504 530000.0 180000.0"] * 2 + ["True"]
    assert not by_the_product
    assert asked
