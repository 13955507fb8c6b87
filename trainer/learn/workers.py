"""Chooses where the folds are fitted. Each fold has its own seed, so the choice changes no result."""

from collections.abc import Iterator
from contextlib import contextmanager

from joblib import parallel_config

from protocols.errors import KinegateError

CONNECT_TIMEOUT_S = 10


@contextmanager
def workers(jobs: int = 1, cluster: str | None = None) -> Iterator[None]:
    """Runs the block's parallel work in `jobs` processes, or on the Dask scheduler at the address `cluster`."""
    if cluster is None:
        with parallel_config(n_jobs=jobs):
            yield
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise KinegateError("a cluster needs Dask; install kinegate[cluster]") from error
    try:
        client = Client(cluster, timeout=CONNECT_TIMEOUT_S)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise KinegateError(f"no Dask scheduler answers at {cluster!r}; start one, or correct the address") from error
    with client:
        if not client.nthreads():  # type: ignore[no-untyped-call]
            raise KinegateError(f"the Dask scheduler at {cluster!r} has no workers; start some with `dask worker`")
        with parallel_config(backend="dask", n_jobs=-1):
            yield
