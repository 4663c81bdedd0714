"""Makes up for lost workers and lost messages. It runs in every API process, and is not driven by the broker."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from lifemark.errors import UnavailableError
from lifemark.jobs.broker import MOST_WAKES
from lifemark.jobs.service import Service
from lifemark.jobs.upkeep import Upkeep
from lifemark.logs import event, log

_EVERY_SECONDS, _IDLE_SECONDS = 0.5, 1.5


def sweep(service: Service) -> None:
    upkeep = Upkeep(service.database, service.settings)
    upkeep.fail_overdue()
    upkeep.adopt_older()
    upkeep.release_lost()
    upkeep.apply_retention()
    # While steps are being taken, or messages wait, the work will be reached; more messages would only pile up.
    if (due := upkeep.neglected(_IDLE_SECONDS, MOST_WAKES)) and service.broker.backlog() == 0:
        service.broker.wake(due)


@contextmanager
def sweeping(service: Service) -> Iterator[None]:
    stop = threading.Event()

    def loop() -> None:
        while not stop.wait(_EVERY_SECONDS):
            try:
                sweep(service)
            except UnavailableError as error:
                event("database unavailable", logging.WARNING, cause=str(error))
            except Exception:
                log.exception("sweep crashed")

    thread = threading.Thread(target=loop, name="sweeper", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(timeout=5)
