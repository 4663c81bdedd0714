"""The one Celery task: take a step from the database, do it, and wake the next worker."""

import json
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache, partial

from lifemark import logs
from lifemark.errors import NotFoundError, ProblemError, UnavailableError
from lifemark.jobs.broker import TASK
from lifemark.jobs.service import Service
from lifemark.jobs.steps import Claim, Steps
from lifemark.jobs.tables import MERGE
from lifemark.valuations import execution
from lifemark.valuations.base import AnyValuation
from lifemark.valuations.kinds import KINDS
from lifemark.valuations.order import Order
from lifemark.valuations.sums import Sums

_VALUATIONS_KEPT = 4


class Worker:
    def __init__(self, service: Service) -> None:
        self._service, self._steps = service, Steps(service.database, service.settings)
        self._valuation = lru_cache(_VALUATIONS_KEPT)(self._prepare)
        self.stopping = threading.Event()
        service.broker.app.set_default()  # pool threads look their tasks up in the default app

        @service.broker.app.task(name=TASK, shared=False)
        def work() -> None:
            self.work()

    def work(self) -> None:
        if self.stopping.is_set():
            return
        try:
            if claim := self._steps.claim():
                with self._lease(claim):
                    self._service.broker.wake(self._attempt(claim))
        except UnavailableError as error:  # a lease that is held runs out, and the sweeper wakes a worker again
            logs.event("database unavailable", logging.WARNING, cause=str(error))

    def _attempt(self, claim: Claim) -> int:
        """Do a step and record how it went. Returns how many workers to wake."""
        wakes, steps = 1, self._steps
        try:
            valuation = self._valuation(claim.job_id, claim.variant)
            if claim.number != MERGE:
                record = partial(steps.finish_chunk, claim, execution.run(valuation, claim.number).to_bytes())
            else:
                total, chunks = Sums(), 0
                for output in steps.outputs(claim):
                    total.absorb(Sums.from_bytes(output))
                    chunks += 1
                outcome = execution.conclude(valuation, total, chunks)
                if isinstance(outcome, int):
                    record, wakes = partial(steps.extend, claim, range(chunks, outcome)), outcome - chunks
                else:
                    record = partial(steps.finish_variant, claim, outcome)
        except UnavailableError:
            record = partial(steps.retry, claim, "database unavailable")
        except ProblemError as error:
            record = partial(steps.finish_variant, claim, execution.failure(error))
        except Exception as error:
            logs.log.exception("step crashed")
            record = partial(steps.retry, claim, type(error).__name__)
        self._persist(record)
        logs.event("step done", logging.DEBUG, **vars(claim))
        return wakes

    def _prepare(self, job_id: str, variant: int) -> AnyValuation:
        if not (order := self._steps.order(job_id)):
            raise NotFoundError("The job was deleted.")
        client, kind, request = order
        return Order(KINDS[kind], json.loads(request), self._service.inputs.resolver(client)).valuation(variant)

    def _persist(self, record: Callable[[], None]) -> None:
        """Wait out a database restart rather than throw the work away. Recording twice changes nothing."""
        patience = time.monotonic() + self._service.settings.lease_seconds
        while time.monotonic() < patience:
            with suppress(UnavailableError):
                return record()
            time.sleep(0.25)
        return record()

    @contextmanager
    def _lease(self, claim: Claim) -> Iterator[None]:
        """Keep the claim for as long as this process is alive and awake."""
        over = threading.Event()

        def renew() -> None:
            while not over.wait(self._service.settings.lease_seconds / 3):
                with suppress(UnavailableError):
                    self._steps.renew(claim)

        threading.Thread(target=renew, name="lease", daemon=True).start()
        token = logs.job_id.set(claim.job_id)
        try:
            yield
        finally:
            logs.job_id.reset(token)
            over.set()
