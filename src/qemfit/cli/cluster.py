"""`--scheduler`: run a command's long work on Dask distributed."""

import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from qemfit._version import __version__
from qemfit._work import working_on
from qemfit.errors import DataError

CONNECT_SECONDS = 10.0
_SAME_VERSION = f"Install qemfit {__version__} for the scheduler and every worker, or leave out --scheduler."


@contextmanager
def on_cluster(address: str) -> Iterator[None]:
    """Send all chunked work that is done inside to the cluster."""
    if not address.strip():
        # Dask would start a cluster of its own, which hides an unset shell variable.
        raise DataError("--scheduler is empty. Give the address that the scheduler prints, such as tcp://HOST:8786.")
    try:
        import dask
        import distributed
    except ImportError:
        raise DataError("--scheduler needs Dask. Install qemfit's dask extra, or: pip install distributed") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise DataError(
            f"Cannot reach a Dask scheduler at {address!r}: {str(error).rstrip('.')}. Check that it is running, and "
            "give the address that it prints, such as tcp://HOST:8786."
        ) from None
    # A chunk is as large as its data, and must not be scattered: scattered data die with their worker.
    with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
        _check_workers(client)
        try:
            # Dask itself reruns a lost worker's chunks. An error within a chunk would only recur, so no retries.
            with working_on(client.get_executor(pure=False)):
                yield
        except (distributed.KilledWorker, distributed.comm.CommClosedError, CancelledError) as error:
            raise DataError(
                f"The cluster at {address!r} lost the work ({type(error).__name__}): the scheduler went away, or "
                "workers kept dying, perhaps for lack of memory. Check its logs, or leave out --scheduler."
            ) from None


def _check_workers(client: Any) -> None:
    # A lambda travels as code, so it runs where qemfit is missing too.
    versions = client.run(lambda: __import__("qemfit").__version__, on_error="return")
    for worker, version in versions.items():
        if version != __version__:
            found = f"qemfit {version}" if isinstance(version, str) else "no qemfit"
            raise DataError(f"The worker at {worker} has {found}. {_SAME_VERSION}")
    if not versions:
        # An adaptive cluster starts workers only once it has work.
        print("Note: The cluster has no workers yet. Waiting for one.", file=sys.stderr)
