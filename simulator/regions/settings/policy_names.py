"""The names that `operations.dispatch` may take, with the policies that users add."""

from collections.abc import Callable
from typing import Any

from simulator.errors import InputError

Choose = Callable[[Any, Any], int]

BUILT_IN = ("closest", "closest-static", "random", "survival", "penalty")
added: dict[str, Choose] = {}


def dispatch_names() -> tuple[str, ...]:
    return (*BUILT_IN, *added)


def dispatch_policy(name: str) -> Callable[[Choose], Choose]:
    """Register `choose(call, options) -> index` as a value of `operations.dispatch`.

    Numba compiles the function when it is first used.
    """
    if name in BUILT_IN:
        raise InputError(f"{name!r} is a built-in dispatch policy. Give yours another name.")

    def register(choose: Choose) -> Choose:
        added[name] = choose
        return choose

    return register
