"""Workers must run the driver's code, or results would depend on where they were computed."""

import socket
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version

from active_learning.errors import StudyError

# NumPy may change its random streams from one release to the next.
_PACKAGES = ("ambulab", "numpy")


@cache
def installed_versions() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES}


def check_this_node(wanted: Mapping[str, str]) -> None:
    _compare(socket.gethostname(), installed_versions(), wanted)


def check_nodes() -> None:
    """Ask every node of the cluster that can take work what it has installed."""
    import ray
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    # Nested, so that it travels by value and also runs where ambulab is missing.
    def probe() -> dict[str, str]:
        from importlib.metadata import distributions

        return {
            name: found.version for name in _PACKAGES for found in [*distributions(name=name)][:1]
        }

    task = ray.remote(num_cpus=0, max_retries=0)(probe)
    nodes = [node for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU")]
    # Soft, so that a node that has only just died does not stop the study.
    places = [NodeAffinitySchedulingStrategy(node["NodeID"], soft=True) for node in nodes]
    answers = [task.options(scheduling_strategy=place).remote() for place in places]
    for node, answer in zip(nodes, answers, strict=True):
        # A node that has died, or is out of memory, is checked if it ever gets work.
        with suppress(ray.exceptions.RayError):
            found = ray.get(answer)
            _compare(node["NodeManagerHostname"], found, installed_versions())


def _compare(node: str, found: Mapping[str, str], wanted: Mapping[str, str]) -> None:
    for name, needed in wanted.items():
        if found.get(name) != needed:
            has = f"{name} {found[name]}" if name in found else f"no {name}"
            raise StudyError(
                f"The node {node} has {has}, but this process runs {name} {needed}. "
                "Install the same version on every node."
            )
