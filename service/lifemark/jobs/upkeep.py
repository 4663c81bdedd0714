"""What the sweeper does to the database. Any number of processes may do it at once."""

import sqlalchemy as sa
from packaging.version import Version

from lifemark import __version__
from lifemark.errors import DeadlineError
from lifemark.jobs.database import NOW, Database
from lifemark.jobs.steps import CLAIM, DUE, OURS, Claim, Steps, close
from lifemark.jobs.tables import MERGE, OPEN, jobs, steps
from lifemark.settings import Settings
from lifemark.valuations.order import empty_outcome

_BATCH = 500
_IS_OPEN = jobs.c.status.in_(OPEN)


class Upkeep:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings, self._steps = database, settings, Steps(database, settings)

    def release_lost(self, at_once: bool = False) -> None:
        """Free the steps whose leases have run out; `at_once` when no other process can be holding any."""
        lost = (steps.c.state == "running") & (sa.true() if at_once else steps.c.due_at < NOW)
        with self._database.read() as connection:
            claims = [Claim(*row) for row in connection.execute(sa.select(*CLAIM).where(lost).limit(_BATCH))]
        for claim in claims:
            self._steps.retry(claim, "worker lost", lost)

    def fail_overdue(self) -> None:
        error = DeadlineError("The job was still unfinished at its deadline (LIFEMARK_JOB_DEADLINE_SECONDS).")
        overdue = sa.select(jobs.c.id).where(_IS_OPEN, jobs.c.deadline < NOW).limit(_BATCH)
        with self._database.read() as connection:
            job_ids = connection.scalars(overdue).all()
        for job_id in job_ids:
            with self._database.write() as connection:
                if connection.scalar(overdue.filter_by(id=job_id).with_for_update()):
                    close(connection, job_id, "failed", empty_outcome(error))

    def adopt_older(self) -> None:
        """Start again the unfinished jobs of earlier releases. A merge that finds no chunks plans them afresh."""
        others = sa.select(jobs.c.id, jobs.c.engine_version).where(_IS_OPEN, ~OURS)
        with self._database.read() as connection:
            older = [row for row in connection.execute(others) if Version(row.engine_version) < Version(__version__)]
        for job_id, version in older:
            with self._database.write() as connection:
                if connection.scalar(others.filter_by(id=job_id, engine_version=version).with_for_update()):
                    connection.execute(steps.delete().filter_by(job_id=job_id).where(steps.c.number != MERGE))
                    again = steps.update().filter_by(job_id=job_id).values(state="ready", due_at=0.0, output=None)
                    counts = {"steps_done": 0, "steps_total": connection.execute(again).rowcount}
                    connection.execute(jobs.update().filter_by(id=job_id).values(engine_version=__version__, **counts))

    def apply_retention(self) -> None:
        if days := self._settings.retention_days:
            expired = sa.select(jobs.c.id).where(jobs.c.finished_at < NOW - days * 86_400).limit(_BATCH)
            with self._database.write() as connection:
                connection.execute(jobs.delete().where(jobs.c.id.in_(expired)))

    def neglected(self, seconds: float, most: int) -> int:
        """How many steps are due, if no worker has taken any for this long."""
        due = sa.select(steps.c.job_id).join(jobs).where(OURS, DUE).limit(most)
        with self._database.read() as connection:
            if connection.scalar(sa.select(sa.exists().where(OURS, jobs.c.served_at > NOW - seconds))):
                return 0
            return len(connection.scalars(due).all())
