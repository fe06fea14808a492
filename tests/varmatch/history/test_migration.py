"""The last release's database, on SQLite and copied row for row into PostgreSQL."""

import gzip

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from tests.support import writers
from tests.support.history import ROOT, files_of
from tests.support.postgres import new_database
from varmatch import InputError, load
from varmatch.history import Store, schema

RELEASED = ROOT / "tests/released/files"


def engine_of(url):
    url = url.replace("postgresql:", "postgresql+psycopg:") if "://" in url else f"sqlite:///{url}"
    return sa.create_engine(url, poolclass=sa.NullPool)


def contents(url):
    tables = sa.MetaData()
    with engine_of(url).connect() as connection:
        tables.reflect(connection)
        own = {table: table.select().order_by(*table.primary_key) for table in tables.sorted_tables}
        return {
            table.name: list(map(dict, connection.execute(own[table]).mappings())) for table in own
        }


@pytest.fixture
def released(url, tmp_path):
    path = tmp_path / "runs.db"
    path.write_bytes(gzip.decompress((RELEASED / "runs.db.gz").read_bytes()))
    if "://" in url:
        with engine_of(url).begin() as connection:
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", "varmatch.history:migrations")
            command.upgrade(config, "1")
            for name, rows in contents(str(path)).items():
                if name != schema.VERSION_TABLE:
                    table = sa.Table(name, sa.MetaData(), autoload_with=connection)
                    connection.execute(table.insert(), rows)
            connection.exec_driver_sql("SELECT setval('varmatch_runs_id_seq', 2)")
    return url


def test_a_killed_migration_changes_nothing_and_the_next_loses_nothing(released, tmp_path):
    before = contents(released)
    writers.kill_when_stalled(writers.stall_while_migrating, released)
    assert contents(released) == before

    with Store(released) as store:
        after = contents(released)
        for name in before.keys() - {schema.VERSION_TABLE}:
            assert all(
                a.items() <= b.items() for a, b in zip(before[name], after[name], strict=True)
            )
        for old in store.runs():
            run = load(RELEASED / "runs" / old.name)
            assert files_of(store.export(old.id, tmp_path / "out")) == files_of(run)
            new = store.add(run, name="again")
            assert store.run(new).benchmark == old.benchmark
            assert store.error_table([old.id, new]).variants == []
            missed = [
                own.pos
                for own in store.error_table([old.id], False).variants
                if own.decision == "FN"
            ]
            assert missed == list(run.errors.query("decision == 'FN'")["pos"]) != []
            store.edit(old.id, labels={"edited": "yes"})
            same = {"pipeline": "caller", "version": "1", "labels": old.labels | {"edited": "yes"}}
            assert store.add(run, **same) == old.id
    assert len({row["layout"] for row in contents(released)["varmatch_runs"]}) == 2


@pytest.mark.parametrize(
    "damage", ["varmatch_chunks SET data = :x", "varmatch_errors SET records = :x"]
)
def test_a_damaged_run_does_not_stop_it(released, damage, caplog):
    with engine_of(released).begin() as connection:
        connection.execute(sa.text(f"UPDATE {damage} WHERE run_id = 1"), {"x": b"x"})
    with Store(released) as store:
        assert [run.benchmark is None for run in map(store.run, (1, 2))] == [True, False]
        assert store.metrics(1) and "Run 1 has no history" in caplog.text


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_postgres_in_another_encoding(encoding):
    run = RELEASED / "runs/odd"
    with Store(new_database(encoding)) as store:
        assert store.run(store.add(run, name="é")).name == "é"
        if encoding == "LATIN1":
            with pytest.raises(InputError, match=r"cannot hold this text.*UTF8"):
                store.add(run, name="Ω")
        else:
            assert store.run(store.add(run, name="Ω")).name == "Ω"
