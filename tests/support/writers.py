"""Processes that write to a store. All are forked from one, which saves each the imports."""

import multiprocessing
from unittest.mock import patch

from varmatch.history import Store, blobs, index

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload([__name__, "alembic.command", "psycopg", "scipy.special"])


def kill_when_stalled(work, *arguments):
    ours, theirs = FORKS.Pipe()
    process = FORKS.Process(target=work, args=(theirs, *arguments))
    process.start()
    theirs.close()
    try:
        assert ours.recv() == "stalled"
    finally:
        process.kill()
        process.join()


def _stall(pipe):
    pipe.send("stalled")
    pipe.recv()


def stall_while_adding(pipe, url, prefix):
    def write_file(*arguments, real=blobs.write_file):
        real(*arguments)
        if ".vcf.gz" in arguments:
            _stall(pipe)

    with patch.object(blobs, "write_file", write_file):
        Store(url).add(prefix)


def stall_while_migrating(pipe, url):
    def add_errors(connection, *arguments, real=index.add_errors):
        real(connection, *arguments)
        if connection.dialect.name == "sqlite":  # As a large one would, it writes over the file.
            connection.exec_driver_sql("PRAGMA cache_size = 1")
            connection.exec_driver_sql("UPDATE varmatch_chunks SET data = zeroblob(300000)")
        _stall(pipe)

    with patch.object(index, "add_errors", add_errors):
        Store(url)


def add_together(barrier, numbers, url, prefix, name):
    barrier.wait()
    with Store(url) as store:
        numbers.put((store.add(prefix), store.add(prefix, name=name)))
