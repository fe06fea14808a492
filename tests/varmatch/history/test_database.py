from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from tests.support import writers
from tests.support.history import files_of, sample_run
from varmatch import InputError
from varmatch.history import Store, schema


def test_the_migrations_make_the_schema(store):
    with store.database.reading() as connection:
        context = MigrationContext.configure(
            connection, opts={"version_table": schema.VERSION_TABLE}
        )
        assert context.get_current_revision() == schema.REVISION
        assert compare_metadata(context, schema.metadata) == []


def test_a_newer_schema_is_refused(store, url):
    with store.database.writing() as connection:
        connection.execute(sa.text(f"UPDATE {schema.VERSION_TABLE} SET version_num = '99'"))
    with pytest.raises(InputError, match=r"schema 99, newer .* Upgrade varmatch"):
        Store(url)


def test_processes_migrate_and_add_at_the_same_moment(url):
    numbers = writers.FORKS.SimpleQueue()
    arguments = writers.FORKS.Barrier(3), numbers, url, sample_run().prefix
    processes = [
        writers.FORKS.Process(target=writers.add_together, args=(*arguments, name))
        for name in "abc"
    ]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0, 0, 0]
    shared, own = zip(*(numbers.get() for _ in processes), strict=True)
    with Store(url) as store:
        assert (len(set(shared)), len(set(own)), len(store.runs())) == (1, 3, 4)


def test_threads_add_one_run_once(store):
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(store.add, [sample_run()] * 8))) == 1


def test_a_writer_killed_in_its_transaction_leaves_nothing(store, url, tmp_path):
    writers.kill_when_stalled(writers.stall_while_adding, url, sample_run().prefix)
    with store.database.reading() as connection:
        for table in schema.metadata.tables.values():
            assert connection.execute(table.select()).all() == []
    assert files_of(store.export(store.add(sample_run()), tmp_path)) == files_of(sample_run())


def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    path = tmp_path / "truth.vcf"
    path.write_text("##fileformat=VCFv4.2\n" * 20)
    with pytest.raises(InputError, match="not a database"):
        Store(path)
    assert path.read_text() == "##fileformat=VCFv4.2\n" * 20


@pytest.mark.parametrize(
    "url",
    ["postgresql://me:secret@/db?host={}", "postgresql://me:secret@:x/", "mysql://me:secret@/db"],
)
def test_errors_keep_the_password_to_themselves(url, tmp_path):
    with pytest.raises(InputError) as caught:
        Store(url.format(tmp_path))
    assert "secret" not in str(caught.value)
