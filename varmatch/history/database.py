"""Finds the database, brings its schema up to date, and gives out transactions."""

import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from strata.errors import Code, InputError
from varmatch.history import require, schema

_LOCK_WAIT_SECONDS = 600
_LOCK = int.from_bytes(b"varmatch")
_UNTRANSLATABLE = "22P05"
_alembic_in_use = threading.Lock()  # Alembic keeps its context in globals.
_URL_FORMS = "Give a SQLite file's path, or postgresql://USER@HOST/DATABASE"


class StoreUnavailableError(InputError):
    """The fault lies with the database, not with what was asked of it."""


class Database:
    def __init__(self, location: str | os.PathLike[str] | None, create: bool) -> None:
        location = os.fspath(location or os.environ.get("VARMATCH_STORE", ""))
        url = _url(location or str(_default_path()))
        self._is_sqlite = url.get_backend_name() == "sqlite"
        if self._is_sqlite:
            self.name = str(url.database)
            self._engine = _sqlite_engine(Path(self.name), create or not location)
        else:
            self.name = url.set(drivername="postgresql", query={}).render_as_string()
            require("postgres", "psycopg")
            # Left to a database in SQL_ASCII or LATIN1, text would come as bytes or fail to encode.
            utf8 = {"client_encoding": "utf8"}
            self._engine = sa.create_engine(
                url, pool_pre_ping=True, max_overflow=40, connect_args=utf8
            )
        try:
            self._migrate()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._engine.dispose()

    def reading(self) -> AbstractContextManager[sa.Connection]:
        """Sees one moment, so a run that another process removes is whole or absent."""
        return self._transaction("BEGIN", "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")

    def writing(self) -> AbstractContextManager[sa.Connection]:
        # SQLite waits for a lock taken at the start, but fails at once on one taken after a read.
        return self._transaction(
            "BEGIN IMMEDIATE", "SET TRANSACTION ISOLATION LEVEL READ COMMITTED"
        )

    @contextmanager
    def _transaction(self, in_sqlite: str, in_postgres: str) -> Iterator[sa.Connection]:
        try:
            with self._engine.begin() as connection:
                connection.exec_driver_sql(in_sqlite if self._is_sqlite else in_postgres)
                yield connection
        except sa.exc.IntegrityError:
            raise
        except sa.exc.DBAPIError as error:
            reason = str(error.orig).partition("\n")[0].rstrip(".")
            if getattr(error.orig, "sqlstate", None) == _UNTRANSLATABLE:
                remedy = "Use other text, or a database made with `createdb -E UTF8 -T template0`"
                cause = f"the store cannot hold this text: {reason}"
                raise Code.UNSUPPORTED.error(cause, remedy) from error
            remedy = "Check --store or VARMATCH_STORE, and the database"
            cause = f"the store cannot be used: {reason}"
            raise StoreUnavailableError(cause, remedy, self.name, code=Code.UNAVAILABLE) from error

    def _migrate(self) -> None:
        with self.reading() as connection:
            if _revision(connection) == schema.REVISION:
                return
        with _alembic_in_use, self.writing() as connection:
            take_turn(connection)
            self._upgrade(connection)

    def _upgrade(self, connection: sa.Connection) -> None:
        from alembic import command
        from alembic.config import Config
        from alembic.script import ScriptDirectory

        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", "varmatch.history:migrations")
        known = [each.revision for each in ScriptDirectory.from_config(config).walk_revisions()]
        if (found := _revision(connection)) not in (None, *known):
            cause = f"the store has schema {found}, newer than this release's {schema.REVISION}"
            raise StoreUnavailableError(cause, "Upgrade varmatch", self.name, code=Code.UNSUPPORTED)
        command.upgrade(config, "head")


def take_turn(connection: sa.Connection) -> None:
    """Until the transaction ends, no other writer gets past this. SQLite has one writer anyway."""
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK)))


def _revision(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table(schema.VERSION_TABLE):
        return None
    return connection.scalar(sa.table(schema.VERSION_TABLE, sa.column("version_num")).select())


def _default_path() -> Path:
    home = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
    return Path(home, "varmatch", "runs.db")


def _url(location: str) -> sa.URL:
    if "://" not in location:
        return sa.URL.create("sqlite", database=os.path.abspath(os.path.expanduser(location)))
    try:
        url = sa.make_url(location)
    except (sa.exc.ArgumentError, ValueError):
        # Not quoted or chained, as it may hold a password.
        raise Code.BAD_OPTION.error("the store's URL is malformed", _URL_FORMS) from None
    backend = url.get_backend_name()
    if backend in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if backend == "sqlite" and url.database not in (None, "", ":memory:"):
        return _url(str(url.database))
    if backend in ("http", "https"):
        cause = "this needs a database, and the store is the URL of a service"
        raise Code.UNSUPPORTED.error(cause, _URL_FORMS)
    raise Code.UNSUPPORTED.error(f"this {backend} URL cannot be a store", _URL_FORMS)


def _sqlite_engine(path: Path, create: bool) -> sa.Engine:
    """With SQLite's default journal: write-ahead logging is unsafe on a cluster's shared disks."""
    if not create and not path.exists():
        cause = "there is no store here"
        raise Code.NOT_FOUND.error(cause, "Check the path, or add a run first", path)
    path.parent.mkdir(parents=True, exist_ok=True)
    engine = sa.create_engine(
        sa.URL.create("sqlite", database=str(path)),
        connect_args={"timeout": _LOCK_WAIT_SECONDS, "isolation_level": None},
        max_overflow=-1,
    )

    @sa.event.listens_for(engine, "connect")
    def cascade_deletes(connection: Any, _: object) -> None:
        connection.execute("PRAGMA foreign_keys = ON")

    return engine
