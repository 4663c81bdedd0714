"""The production worker: a Celery process that forks one child for each core."""

import os
from pathlib import Path
from typing import Any

from celery.signals import setup_logging

from lifemark.jobs.service import Service
from lifemark.logs import event
from lifemark_workers.task import Worker


def run_worker(service: Service, heartbeat_file: Path | None) -> int:
    """Until SIGTERM or SIGINT, which let the running steps finish. Returns the exit code."""
    Worker(service)
    service.database.engine.dispose()
    os.register_at_fork(after_in_child=lambda: service.database.engine.dispose(close=False))
    setup_logging.connect(lambda **_: None, weak=False)  # with a receiver, Celery leaves our JSON logs alone

    def on_ready(consumer: Any) -> None:
        if heartbeat_file:
            heartbeat_file.touch()
            consumer.timer.call_repeatedly(5, heartbeat_file.touch)
        event("worker ready")

    worker = service.broker.app.Worker(
        pool_cls="prefork",
        concurrency=service.settings.concurrency,
        quiet=True,
        ready_callback=on_ready,
        without_heartbeat=True,
        without_mingle=True,
        without_gossip=True,
    )
    worker.start()
    return int(worker.exitcode or 0)
