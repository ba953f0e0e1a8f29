"""A Ray cluster of several nodes on this machine, under the product's guards, for checks.

`ray start --head` and `ray.cluster_utils` will not do: their heads report to Ray's makers even with
usage statistics off. So the head is the product's own, and further nodes join it.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from unittest import mock

import psutil

from active_learning.executors.ray_start import local_ray, private_home


class Cluster:
    """Child processes inherit the guards and the token, and may join at `address`."""

    def __init__(self) -> None:
        import ray

        self._head = ray._private.worker._global_node
        self.address: str = self._head.gcs_address
        self.nodes: list[Any] = []

    def add_node(self, **environment: str) -> Any:
        """A node with one core."""
        from ray._private.node import Node
        from ray._private.parameter import RayParams

        folder = self._head.get_temp_dir_path()
        parameters = RayParams(
            gcs_address=self.address,
            num_cpus=1,
            resources={"TPU": 0},
            object_store_memory=100 * 2**20,
            temp_dir=folder,
            include_log_monitor=False,
            node_manager_port=0,
            min_worker_port=0,
            max_worker_port=0,
            dashboard_agent_listen_port=None,
        )
        with private_home(folder), mock.patch.dict(os.environ, environment):
            self.nodes.append(Node(parameters, head=False, shutdown_at_exit=False))
        return self.nodes[-1]

    @contextmanager
    def head_occupied(self) -> Iterator[None]:
        """Meanwhile a study's work can only go to the other nodes, however slow they are."""
        import ray
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        on_head = NodeAffinitySchedulingStrategy(self._head.node_id, soft=False)
        idler: Any = ray.remote(num_cpus=1, scheduling_strategy=on_head)(type("Idler", (), {}))
        occupant = idler.remote()
        ray.get(occupant.__ray_ready__.remote())
        try:
            yield
        finally:
            ray.kill(occupant)

    def freeze_busy_worker(self) -> psutil.Process | None:
        """One that is inside a task. Frozen, it cannot finish that task before it is killed."""
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                if _is_working(process):
                    process.suspend()
                    if _is_working(process):
                        return process
                    process.resume()
        return None

    def kill_node(self, node: Any) -> None:
        """As a power cut would."""
        own = [psutil.Process(process.pid) for _, process in node.live_processes()]
        for process in [*own, *(child for one in own for child in one.children(recursive=True))]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        node.kill_all_processes(check_alive=False, wait=True)
        self.nodes.remove(node)


def _is_working(process: psutil.Process) -> bool:
    return bool(process.cmdline()[:1] == ["ray::_work"])


@contextmanager
def loopback_cluster() -> Iterator[Cluster]:
    """Two nodes with a core each."""
    with local_ray(1):
        cluster = Cluster()
        try:
            cluster.add_node()
            yield cluster
        finally:
            for node in list(cluster.nodes):
                cluster.kill_node(node)
