"""A throw-away PostgreSQL cluster, reached only through a socket in its own folder."""

import atexit
import functools
import glob
import itertools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

_numbers = itertools.count()


def new_database(encoding="UTF8"):
    """The URL of an empty database. The cluster starts on first use and ends with the process."""
    psycopg = pytest.importorskip("psycopg")
    folder, name = _cluster(), f"test{next(_numbers)}"
    with psycopg.connect(host=folder, user="postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} ENCODING {encoding} TEMPLATE template0")
    return f"postgresql://postgres@/{name}?host={folder}"


def _binaries():
    folders = sorted(glob.glob("/usr/lib/postgresql/*/bin"), reverse=True)
    if shutil.which("pg_config"):
        folders.insert(0, subprocess.check_output(["pg_config", "--bindir"], text=True).strip())
    for folder in folders:
        if Path(folder, "initdb").exists():
            return Path(folder)
    pytest.skip("needs PostgreSQL's server programs")


@functools.cache
def _cluster():
    binaries = _binaries()
    # Not pytest's folder: a socket's path is short, and the server refuses to run as root.
    folder = tempfile.mkdtemp(prefix="varmatch-pg-", dir="/tmp")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    owner = {"user": "postgres", "group": "postgres"} if os.geteuid() == 0 else {}
    if owner:
        shutil.chown(folder, **owner)

    def run(program, *arguments):
        command = [binaries / program, "-D", f"{folder}/data", *arguments]
        subprocess.run(command, check=True, cwd=folder, stdout=subprocess.DEVNULL, **owner)

    run("initdb", "--no-sync", "--auth=trust", "--username=postgres", "-E", "UTF8", "--locale=C")
    options = f"-k {folder} -c listen_addresses= -c fsync=off"
    run("pg_ctl", "start", "--wait", "-l", f"{folder}/log", "-o", options)
    atexit.register(run, "pg_ctl", "stop", "--mode=immediate")
    return folder
