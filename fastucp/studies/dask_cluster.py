"""Connecting to a Dask cluster, and noticing when it has gone."""

import logging
import math
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from fastucp.errors import Error, InputError, import_extra, notify

_CONNECT_SECONDS = 10
_SECONDS_BETWEEN_LOOKS = 1.0
# Long enough for Dask to restart a worker that ran out of memory.
_SECONDS_WITHOUT_WORKERS = 30.0


class ClusterWatch:
    """Call it while waiting. It raises Error once the scheduler has gone, or the workers have for too long.

    Dask itself would wait for ever. So do we for a first worker, which may be in a queue.
    """

    def __init__(self, client: Any, patience: float) -> None:
        self._client = client
        self._patience = patience
        self._looked_at = -math.inf
        self._worker_seen_at: float | None = None
        self._waiting = False

    def __call__(self) -> None:
        now = time.monotonic()
        if now < self._looked_at + _SECONDS_BETWEEN_LOOKS:
            return
        self._looked_at = now
        if self._has_workers():
            self._worker_seen_at = now
            self._waiting = False
        elif not self._waiting:
            self._waiting = True
            if self._worker_seen_at is not None:
                self._worker_seen_at = now
            notify(self._waiting_notice())
        elif self._worker_seen_at is not None and now > self._worker_seen_at + self._patience:
            raise Error(f"the Dask cluster lost its last worker, and none came in {self._patience:g} s")

    def _has_workers(self) -> bool:
        """A client that lost its scheduler tries to connect again for a while, and then closes."""
        if self._client.status in ("closing", "closed"):
            raise Error("the Dask scheduler has gone")
        try:
            return bool(self._client.nthreads(callback_timeout=_CONNECT_SECONDS))
        except Exception:  # Dask has many ways to say that it isn't connected just now
            return not self._waiting

    def _waiting_notice(self) -> str:
        if self._worker_seen_at is None:
            return "the Dask cluster has no workers yet; the cases will wait for one"
        limit = f" {self._patience:g} s" if self._patience < math.inf else ""
        return f"the Dask cluster lost its last worker; the cases will wait{limit} for another"


def watch_over(executor: Executor | None) -> ClusterWatch | None:
    """For a caller's own Dask executor. Its cluster may scale from nothing, so it is waited for."""
    client = getattr(executor, "_client", None) if type(executor).__name__ == "ClientExecutor" else None
    return None if client is None else ClusterWatch(client, math.inf)


@contextmanager
def dask_cluster(address: str) -> Iterator[tuple[Executor, ClusterWatch]]:
    distributed = import_extra("distributed", "dask")
    with _without_logs("distributed", "tornado", "asyncio"):
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: can't connect: {error}") from None
        with client:
            yield client.get_executor(pure=False), ClusterWatch(client, _SECONDS_WITHOUT_WORKERS)


@contextmanager
def _without_logs(*libraries: str) -> Iterator[None]:
    """They log a traceback for each lost connection, which we tell in a line."""
    names = [*libraries, *(name for name in logging.root.manager.loggerDict if name.startswith(libraries))]
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
