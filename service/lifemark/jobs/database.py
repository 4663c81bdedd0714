"""Connections to SQLite or PostgreSQL, the database's clock, and migrations."""

import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import UTC, datetime
from importlib.resources import files
from typing import Any

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from lifemark.errors import ConflictError, UnavailableError
from lifemark.settings import Settings

Row = sa.Row[*tuple[Any, ...]]
_MIGRATION_LOCK = 7_410_001


class _Now(FunctionElement[float]):
    type = sa.Double()
    inherit_cache = True


@compiles(_Now, "postgresql")
def _postgres_now(*_: Any, **__: Any) -> str:
    return "CAST(extract(epoch FROM clock_timestamp()) AS double precision)"


@compiles(_Now, "sqlite")
def _sqlite_now(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


NOW = _Now()


def timestamp(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def new_id(prefix: str) -> str:
    """Ids sort by the time they were made."""
    return f"{prefix}_{time.time_ns() // 1000:014x}{secrets.token_hex(6)}"


class Database:
    def __init__(self, url: str) -> None:
        address = sa.make_url(url)
        self.is_sqlite = address.get_backend_name() == "sqlite"
        self._writer: AbstractContextManager[Any] = nullcontext()
        if self.is_sqlite:
            self.engine = sa.create_engine(address, hide_parameters=True, pool_size=16, max_overflow=-1)
            sa.event.listen(self.engine, "connect", _set_up_sqlite)
            self._writer = threading.Lock()  # a thread that waits here wakes at once; SQLite's own wait sleeps
        else:
            self.engine = sa.create_engine(
                address.set(drivername="postgresql+psycopg"),
                hide_parameters=True,
                pool_pre_ping=True,
                pool_size=10,
                pool_timeout=10,
                connect_args={"connect_timeout": 3, "keepalives_idle": 10, "tcp_user_timeout": 30_000},
            )
            sa.event.listen(self.engine, "connect", _set_up_postgres)

    @classmethod
    def of(cls, settings: Settings) -> "Database":
        if settings.database_url:
            return cls(settings.database_url)
        settings.data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
        return cls(sa.URL.create("sqlite", database=str(settings.data_dir / "lifemark.db")).render_as_string())

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.InternalError, sa.exc.TimeoutError) as error:
            raise UnavailableError(f"The database {_reason(error)}.") from error

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """One transaction. SQLite has no row locks, so there it takes the write lock from the start."""
        with self._writer, self.read() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            connection.commit()

    def migrate(self) -> None:
        with self.write() as connection:
            if not self.is_sqlite:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            if not _is_current(connection):
                config = _alembic()
                config.attributes["connection"] = connection
                command.upgrade(config, "head")

    def check_schema(self) -> None:
        with self.read() as connection:
            if not _is_current(connection):
                raise ConflictError("The database is not migrated to this release: run `lifemark migrate`.")


def _alembic() -> Config:
    config = Config()
    config.set_main_option("script_location", str(files("lifemark_migrations")).replace("%", "%%"))
    return config


_REVISIONS = [script.revision for script in ScriptDirectory.from_config(_alembic()).walk_revisions()]


def _is_current(connection: sa.Connection) -> bool:
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision is not None and revision not in _REVISIONS:
        raise ConflictError(f"The database (revision {revision}) is newer than this release: upgrade Lifemark.")
    return revision == _REVISIONS[0]


def _reason(error: Exception) -> str:
    """In our own words, as the driver's name hosts and users."""
    reasons = {
        "authentication failed": "refused the credentials",
        "does not exist": "or its user does not exist",
        "starting up": "is starting up",
        "shutting down": "is shutting down",
        "too many clients": "has no free connection",
        "queuepool": "has no free connection",
        "locked": "is locked by another process",
        "disk": "cannot use its disk",
        "readonly": "is read-only",
        "read-only": "is read-only",
        "unable to open": "file cannot be opened",
    }
    message = str(getattr(error, "orig", error)).lower()
    return next((reason for clue, reason in reasons.items() if clue in message), "cannot be reached")


def _set_up_sqlite(connection: Any, _: Any) -> None:
    connection.isolation_level = None
    for pragma in ("busy_timeout=30000", "journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
        connection.execute(f"PRAGMA {pragma}")


def _set_up_postgres(connection: Any, _: Any) -> None:
    # A process frozen inside a transaction must not keep a job's row locked.
    connection.execute("SET idle_in_transaction_session_timeout = '10s'")
    connection.commit()
