"""The only place that starts or joins Ray.

Started plainly, Ray asks cloud metadata addresses who hosts it, listens on every interface, and
writes to the home folder. The guards here prevent all three, and must be up before it is imported.
"""

import logging
import os
import secrets
import signal
import site
import socket
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from active_learning.errors import StudyError
from active_learning.executors.private_folder import private_folder

_CONNECT_SECONDS = 10
_HOME_VARIABLES = ("HOME", "USERPROFILE")  # Windows reads only the second


@cache
def _guards() -> dict[str, str]:
    """Made once, as Ray keeps to the first token that it reads."""
    if "ray" in sys.modules:
        raise StudyError(
            "Ray was imported before ambulab could confine it to this machine. Use RayExecutor "
            'before importing ray, or start Ray yourself and pass address="auto".'
        )
    return {
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on Linux too, this keeps Ray on loopback
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",  # an oracle still sees the machine's GPUs
        "SPT_NOENV": "1",  # a process title must not overwrite the HOME that our watchdog looks for
        # Ray would kill a command's watchdog before that could end what the command started.
        "RAY_kill_child_processes_on_worker_exit": "false",
    }


@contextmanager
def local_ray(cores: int | None) -> Iterator[dict[str, str]]:
    """A private Ray on this machine. Yields the variables that its workers must set back."""
    with _environment(_guards()), private_folder() as folder:
        import ray

        if ray.is_initialized():
            raise StudyError("Ray is running in this process. Close the other RayExecutor first.")
        # Finding this file in its home folder is what stops Ray's metadata requests.
        Path(folder, "ray_bootstrap_config.yaml").write_text("{}\n")
        real_home = {name: os.environ.get(name, str(Path.home())) for name in _HOME_VARIABLES}
        with _driver_session():
            with private_home(folder):
                _init(
                    "local",
                    num_cpus=cores,
                    resources={"TPU": 0},  # on finding one, Ray asks a metadata address about it
                    include_dashboard=False,
                    _temp_dir=folder,
                )
            yield real_home


@contextmanager
def private_home(folder: str) -> Iterator[None]:
    """Goes around starting Ray's processes."""
    homes = dict.fromkeys(_HOME_VARIABLES, folder)
    with _environment({**homes, "PYTHONUSERBASE": site.getuserbase()}):
        if Path.home() != Path(folder):
            raise StudyError(
                "Ray cannot be given a private home folder on this system, and would ask cloud "
                "metadata addresses who hosts it. Use --serial."
            )
        yield


@contextmanager
def joined_ray(address: str) -> Iterator[dict[str, str]]:
    """A connection to the user's own cluster, under the user's own settings."""
    _check_reachable(address)
    import ray

    if ray.is_initialized():
        if address not in ("auto", ray.get_runtime_context().gcs_address):
            raise StudyError(f"Cannot join {address}: this process is in another Ray cluster.")
        yield {}
        return
    with _driver_session():
        try:
            _init(address)
        except (OSError, RuntimeError, ValueError, ImportError, ray.exceptions.RayError) as error:
            raise StudyError(
                f"Cannot join the Ray cluster at {address}: {error}\nRun this on one of its nodes, "
                "with its versions of Python and Ray, and its RAY_AUTH_MODE and token."
            ) from error
        yield {}


def _init(address: str, **options: Any) -> None:
    import ray

    ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False, **options)


def _check_reachable(address: str) -> None:
    """Ray itself would go on trying for minutes."""
    if address == "auto":
        return
    host, _, port = address.split("://")[-1].rpartition(":")
    if not (host and port.isdecimal() and int(port) < 2**16):
        raise StudyError(f"The address {address!r} should read HOST:PORT, or auto.")
    try:
        socket.create_connection((host.strip("[]"), int(port)), _CONNECT_SECONDS).close()
    except OSError as error:
        raise StudyError(
            f"No Ray cluster answers at {address} ({error.strerror or error}). Check the address, "
            "or leave it out to run on this machine."
        ) from error


@contextmanager
def _driver_session() -> Iterator[None]:
    """Goes around a connection to Ray, and leaves this process as it found it."""
    import ray

    on_terminate = signal.getsignal(signal.SIGTERM)
    # Ray colours its notices of lost workers, even in a file.
    with _environment({"RAY_COLOR_PREFIX": "0"}):
        try:
            yield
        finally:
            ray.shutdown(wait_for_processes=True)
            if threading.current_thread() is threading.main_thread():
                with suppress(TypeError):  # a handler that was not set from Python
                    signal.signal(signal.SIGTERM, on_terminate)


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
