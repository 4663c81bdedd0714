"""Celery, as a way to wake workers. A message names no job, so one that is lost or doubled does no harm."""

import logging
import time

from celery import Celery

from lifemark.logs import event
from lifemark.settings import Settings

TASK = "lifemark.work"
MOST_WAKES = 32
"""The messages that one job puts in flight. Each finished step sends the next."""

_QUEUE = "lifemark"
_QUIET_SECONDS = 2.0
_IMPATIENT = {"socket_timeout": 2, "socket_connect_timeout": 1, "max_retries": 0}


class Broker:
    def __init__(self, settings: Settings) -> None:
        self._quiet_until = 0.0
        self.app = Celery("lifemark", broker=settings.broker_url or "memory://localhost", set_as_current=False)
        self.app.conf.update(
            task_default_queue=_QUEUE,
            task_ignore_result=True,
            task_publish_retry=False,  # with these transport options, a frozen Redis costs 2 s and not a hang
            broker_transport_options={"polling_interval": 0.01} if settings.embedded else _IMPATIENT,
            broker_connection_max_retries=None,
            broker_connection_retry_on_startup=True,
            broker_channel_error_retry=True,
            task_acks_late=False,  # late acks crash the worker when Redis goes down in mid-task; leases do that job
            worker_disable_prefetch=not settings.embedded,
            # The memory transport sends acks only between 2 s waits, so a limit on unacked messages would stall it.
            worker_prefetch_multiplier=0 if settings.embedded else 1,
            worker_enable_remote_control=False,
            worker_hijack_root_logger=False,
            worker_redirect_stdouts=False,
        )

    def wake(self, workers: int = 1) -> None:
        """Never fails: the sweeper makes up for what is not sent."""
        if time.monotonic() < self._quiet_until:
            return
        try:
            for _ in range(min(workers, MOST_WAKES)):
                self.app.send_task(TASK, ignore_result=True)
        except Exception as error:
            self._quiet_until = time.monotonic() + _QUIET_SECONDS
            event("broker unreachable", logging.WARNING, cause=type(error).__name__)

    def backlog(self) -> int | None:
        """Messages that wait for a worker, or None if the broker does not answer."""
        try:
            with self.app.connection_for_write() as connection:
                return int(connection.default_channel.queue_declare(_QUEUE).message_count)  # type: ignore[attr-defined]
        except Exception:
            return None
