"""Where the chips of a yield run are simulated."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module

from joblib import parallel_config

from apc_pdk.errors import InputError, suggestion

_BACKENDS = ("loky", "threading", "dask")


@contextmanager
def workers(backend: str) -> Iterator[None]:
    """Dask uses the scheduler that its own configuration names, or else starts one on this machine."""
    if backend not in _BACKENDS:
        raise InputError(f"'{backend}' is not a back end.", suggestion(backend, _BACKENDS))
    with ExitStack() as stack:
        if backend == "dask":
            try:
                distributed = import_module("distributed")
            except ImportError:
                raise InputError("Dask is not installed.", "Run: pip install distributed") from None
            stack.enter_context(distributed.Client(dashboard_address=None))
        stack.enter_context(parallel_config(backend))
        yield
