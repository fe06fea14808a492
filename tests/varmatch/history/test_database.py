import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from tests.support.history import environment, files_of, sample_run
from varmatch import InputError
from varmatch.history import Store, schema

# Forked from one process, which saves each the imports and lets them start together.
WRITERS = """
import multiprocessing, os, sys, alembic.command, scipy.special
from varmatch.history import Store
if "://" in sys.argv[1]:
    import sqlalchemy.dialects.postgresql, psycopg
forks = multiprocessing.get_context("fork")
together = forks.Barrier(3)
def write(name):
    together.wait()
    with Store(sys.argv[1]) as store:
        os.write(1, b"%d %d\\n" % (store.add(sys.argv[2]), store.add(sys.argv[2], name=name)))
writers = [forks.Process(target=write, args=[f"own{number}"]) for number in range(3)]
[writer.start() for writer in writers]
[writer.join() for writer in writers]
print(*(writer.exitcode for writer in writers))
"""
STALLED_WRITER = """
import sys
from varmatch.history import Store, blobs
write_file = blobs.write_file
def stall(*arguments):
    write_file(*arguments)
    if ".vcf.gz" in arguments:
        print("writing", flush=True); sys.stdin.read()
blobs.write_file = stall
Store(sys.argv[1]).add(sys.argv[2])
"""


def start(script, *arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", script, *arguments], env=environment(), **pipes)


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
    with start(WRITERS, url, sample_run().prefix) as writers:
        *numbers, statuses = map(str.split, writers.stdout)
    assert statuses == ["0", "0", "0"]
    shared, own = zip(*numbers, strict=True)
    with Store(url) as store:
        assert (len(set(shared)), len(set(own)), len(store.runs())) == (1, 3, 4)


def test_threads_add_one_run_once(store):
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(store.add, [sample_run()] * 8))) == 1


def test_a_writer_killed_in_its_transaction_leaves_nothing(store, url, tmp_path):
    with start(STALLED_WRITER, url, sample_run().prefix) as writer:
        assert writer.stdout.readline() == "writing\n"
        writer.kill()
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
