"""Spreads the fits of a study over a Dask cluster."""

import contextlib
import pickle
import queue
import threading
import uuid
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING, Any

import cloudpickle
from distributed import Client, Future, KilledWorker, WorkerPlugin, get_worker
from threadpoolctl import threadpool_limits

import pdfbayes
from pdfbayes.inference.ensembles.cluster import Watch
from pdfbayes.inference.ensembles.outcome import Outcome
from pdfbayes.inference.ensembles.study import Study

if TYPE_CHECKING:
    from pdfbayes.inference.ensembles.fitter import Fitter


class StudyPlugin(WorkerPlugin):
    """Takes a study to every worker, also to those that join later, and keeps its compiled model there."""

    def __init__(self, study: Study) -> None:
        self.name = f"pdfbayes-{uuid.uuid4().hex}"
        # Unpacked by the first fit, so that an error reaches the user, and the worker stays responsive meanwhile.
        self.packed, self.version = zlib.compress(cloudpickle.dumps(study), 1), pdfbayes.__version__

    def setup(self, worker: Any) -> None:
        self.lock, self.limits = threading.Lock(), contextlib.ExitStack()
        self._fitter: Fitter | None = None

    def teardown(self, worker: Any) -> None:
        self.limits.close()

    def fitter(self) -> "Fitter":
        """The compiled model. The threads of a worker share it."""
        with self.lock:
            if self._fitter is None:
                from pdfbayes.inference.ensembles.fitter import Fitter

                if pdfbayes.__version__ != self.version:
                    raise RuntimeError(f"it has pdfbayes {pdfbayes.__version__}, and the client {self.version}")
                self.limits.enter_context(threadpool_limits(1))  # The number of threads would change the rounding.
                self._fitter = Fitter(pickle.loads(zlib.decompress(self.packed)))
            return self._fitter


def run_fits(
    study: Study, indices: Sequence[int], client: Client, watch: Watch, keep: Callable[[Outcome], None]
) -> None:
    """Hand each fit to ``keep`` as soon as it ends. Dask gives the fits of a worker that dies to another."""
    plugin, pending, finished = StudyPlugin(study), dict[Future, int](), queue.SimpleQueue[Future]()
    client.register_plugin(plugin)
    try:
        for index in indices:
            future = client.submit(_fit, plugin.name, index, key=f"{plugin.name}-{index}", priority=-index)
            pending[future] = index
            future.add_done_callback(finished.put)
        while pending:
            future = _next(finished, watch)
            keep(_outcome(future, pending.pop(future)))
            future.release()
    finally:
        if client.status == "running":
            with contextlib.suppress(OSError):
                client.cancel(list(pending))
                client.unregister_worker_plugin(plugin.name)


def _fit(plugin: str, index: int) -> Outcome:
    """On a worker. An error in one fit is its outcome, but a model that cannot be set up ends the ensemble."""
    worker = get_worker()
    try:
        fitter = worker.plugins[plugin].fitter()  # type: ignore[attr-defined]
    except Exception as error:
        raise RuntimeError(f"The worker {worker.address} cannot set up the model: {error}") from error
    try:
        return fitter.fit(index)
    except Exception as error:
        return Outcome(index=index, error=f"{type(error).__name__}: {error}")


def _next(finished: queue.SimpleQueue[Future], watch: Watch) -> Future:
    while True:
        with contextlib.suppress(queue.Empty):
            return finished.get(timeout=1)
        watch()


def _outcome(future: Future, index: int) -> Outcome:
    try:
        return future.result()
    except KilledWorker:
        return Outcome(index=index, error="Several workers died while they ran this fit.")
    except CancelledError as error:
        raise ConnectionError(
            "The Dask scheduler has gone. The finished fits are stored: run the same again to go on."
        ) from error
