"""The Celery worker inside the API's process. Its threads use every core, as the kernels release the GIL."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from lifemark.errors import ConflictError
from lifemark.jobs.service import Service
from lifemark.jobs.upkeep import Upkeep
from lifemark_workers.task import Worker


@contextmanager
def embedded_worker(service: Service) -> Iterator[None]:
    """Take the data folder, migrate it, and work until the block ends."""
    settings = service.settings
    try:
        lock = FileLock(settings.data_dir / "lifemark.lock").acquire(blocking=False)
    except Timeout:
        raise ConflictError(f"Another Lifemark is serving {settings.data_dir}: stop it, or use --data-dir.") from None
    with lock:
        service.database.migrate()
        Upkeep(service.database, settings).release_lost(at_once=True)
        worker, ready = Worker(service), threading.Event()
        controller = service.broker.app.WorkController(
            pool_cls="threads",
            concurrency=settings.concurrency,
            ready_callback=lambda _: ready.set(),
            without_heartbeat=True,
            without_mingle=True,
            without_gossip=True,
        )
        threading.Thread(target=controller.start, name="celery", daemon=True).start()
        ready.wait(timeout=30)
        try:
            yield
        finally:
            worker.stopping.set()
            controller.stop()
