"""Schemathesis makes valid and invalid requests from our OpenAPI, and checks the replies by it."""

import json
import subprocess
import sys

import pytest

from tests.support.history import TOKEN

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance"
# Runs 1 to 3 are for every test, so the routes that change a run get those that are not there.
CONFIG = """
[[operations]]
include-method = ["PATCH", "PUT", "DELETE"]
parameters = { run_id = 1000000 }

[[operations]]
include-method = "GET"
parameters = { run_id = 1, baseline = 2, run = [1, 2] }
"""


def test_schemathesis_finds_no_server_error(servers, tmp_path):
    """Making the requests takes most of the time, so SQLite gets those made for PostgreSQL."""
    pytest.importorskip("schemathesis")
    client, other = servers("postgresql"), servers("sqlite")
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{client.base_url}openapi.json"]
    command += ["--header", f"Authorization: Bearer {TOKEN}", "--seed", "1", "--no-color"]
    command += ["--checks", f"{CHECKS},response_schema_conformance"]
    command += ["--phases", "fuzzing", "--max-examples", "10", "--generation-database", "none"]
    command += ["--report", "har", "--report-har-path", "sent.har"]
    command += ["--output-sanitize", "false"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert client.get("/runs/1").json()["accepted"]
    sent = json.loads((tmp_path / "sent.har").read_text())["log"]["entries"]
    reads = [own for own in sent if own["request"]["method"] == "GET"]
    assert len(reads) > 200
    for own in reads:
        path = own["request"]["url"].removeprefix(str(client.base_url))
        assert other.get(path).status_code == own["response"]["status"], path
