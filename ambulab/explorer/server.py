"""Serving the explorer on the loopback address."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI

from simulator.errors import InputError

_LOOPBACK = "127.0.0.1"
_STARTING_POLL_SECONDS = 0.01
_SECONDS_TO_STOP = 2


@contextmanager
def serving(app: FastAPI, port: int = 0) -> Iterator[str]:
    """Yields the page's address, while a thread serves it. Port 0 is any free one."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used: {error.strerror}. Give another, or leave --port out."
        ) from error
    # Accepted connections inherit this. Without it each answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(app, log_config=None, access_log=False, lifespan="off", ws="none")
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    with listener:
        thread.start()
        try:
            while thread.is_alive() and not server.started:
                thread.join(_STARTING_POLL_SECONDS)
            yield f"http://{_LOOPBACK}:{listener.getsockname()[1]}/"
        finally:
            server.should_exit = True
            thread.join(_SECONDS_TO_STOP)
