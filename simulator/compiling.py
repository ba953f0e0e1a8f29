"""How this project compiles with Numba."""

import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event, types

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_KERNEL_SOURCES = (
    "compiling.py",
    "week.py",
    "engine/**/*.py",
    "regions/settings/policy_names.py",
    "regions/travel_error.py",
)

# The kernel allocates nothing, so it can do without Numba's reference counts on arrays, which
# would otherwise take most of its time.
_KERNEL = {"_nrt": False, "no_cfunc_wrapper": True}


def _jit(function: Function, **options: Any) -> Function:
    return cast(Function, njit(nogil=True, error_model="numpy", **options)(function))


def _jit_step(function: Function, **options: Any) -> Function:
    """Numba would compile a step anew for each width of integer, and each constant, it is given."""
    dispatcher: Any = _jit(function, **_KERNEL, no_cpython_wrapper=True, **options)
    template_for = dispatcher.get_call_template

    def widen(given: Any) -> Any:
        return types.int64 if isinstance(given, types.Integer) else types.unliteral(given)

    dispatcher.get_call_template = lambda args, kws: template_for(tuple(map(widen, args)), kws)
    return cast(Function, dispatcher)


def step(function: Function) -> Function:
    """A part of the kernel, called only from compiled code."""
    return _jit_step(function)


def hot_step(function: Function) -> Function:
    """A part that runs for every call. It is inlined."""
    return _jit_step(function, forceinline=True)


def summing_step(function: Function) -> Function:
    """A part whose sums may be taken in any order, which lets them use vector instructions."""
    return _jit_step(function, fastmath={"reassoc", "contract"})


def kernel_entry(function: Function) -> Function:
    """A way into the kernel from Python, cached on disk together with all the steps it calls."""
    # Numba watches only this function's file. The name puts every kernel file in the cache's key.
    function.__qualname__ += f"_{_kernel_fingerprint()}"
    return _jit(function, **_KERNEL, cache=True)


def compiled(function: Function) -> Function:
    """A function that calls no compiled code in other files, cached on disk."""
    return _jit(function, cache=True)


@cache
def _kernel_fingerprint() -> str:
    files = sorted(file for pattern in _KERNEL_SOURCES for file in _PACKAGE.glob(pattern))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


class _Announcer(event.Listener):
    """Explains the pause, once, when a function is not in the cache."""

    announced = False

    def on_start(self, compilation: event.Event) -> None:
        module = getattr(compilation.data["dispatcher"].py_func, "__module__", None) or ""
        if not self.announced and module.startswith("simulator."):
            self.announced = True
            logging.getLogger(__name__).info(
                "Compiling the simulator. This takes up to a minute and happens only once."
            )

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())
