"""The stores and the broker of one process, and the way a request becomes a job."""

import hashlib
import json
import time

from lifemark.inputs.documents import parse_json
from lifemark.jobs.broker import Broker
from lifemark.jobs.database import Database
from lifemark.jobs.inputs import Inputs
from lifemark.jobs.keys import Keys
from lifemark.jobs.records import Draft, Job, Records
from lifemark.logs import event
from lifemark.settings import Settings
from lifemark.valuations.base import Kind
from lifemark.valuations.order import Order, assemble, evaluate_all

INLINE_SECONDS = 1.0


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database.of(settings)
        self.broker = Broker(settings)
        self.records = Records(self.database, settings)
        self.inputs = Inputs(self.database, settings)
        self.keys = Keys(self.database)

    def submit(self, client: str, kind: Kind, body: bytes, idempotency_key: str | None, queue: bool) -> Job:
        """Value a request here if that is quick. Otherwise commit it, and only then wake the workers."""
        started = time.monotonic()
        document = parse_json(body, self.settings.max_nesting)
        fingerprint = None
        if idempotency_key:
            fingerprint = hashlib.sha256(json.dumps([kind.kind, document], sort_keys=True).encode()).hexdigest()
        if earlier := self.records.replay(client, idempotency_key, fingerprint):
            return earlier

        order = Order(kind, document, self.inputs.resolver(client))
        chunks, inline, seconds = [], [], 0.0
        for valuation in order.checked(self.settings):
            chunks.append(valuation.plan.chunks)
            seconds += valuation.plan.seconds
            queue = queue or valuation.plan.always_queued or seconds > INLINE_SECONDS
            if not queue:
                inline.append(valuation)

        draft = Draft(client, kind.kind, order.request_json(), order.request.labels, idempotency_key, fingerprint)
        if not queue:
            status, outcome = assemble(evaluate_all(inline), order.changes())
            return self.records.add_finished(draft, status, outcome, time.monotonic() - started)
        job = self.records.add_queued(draft, chunks, order.changes(), order.resolver.found)
        event("job queued", job_id=job.head["id"], kind=kind.kind, chunks=sum(chunks))
        self.broker.wake(sum(max(count, 1) for count in chunks))
        return job
