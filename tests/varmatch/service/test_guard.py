import socket

import pytest

from tests.support.history import AUTHORISED, TOKEN, serving
from varmatch import InputError
from varmatch.cli import main
from varmatch.service.server import policy_for

WRITES = [("POST", "/runs"), ("PATCH", "/runs/1"), ("DELETE", "/runs/1")]


@pytest.mark.parametrize(("method", "path"), WRITES)
def test_writes_need_the_bearer_token(sqlite_client, method, path):
    for offer in ({}, {"headers": {"Authorization": f"Bearer {TOKEN}x"}}, {"auth": ("", TOKEN)}):
        reply = sqlite_client.request(method, path, **offer)
        assert (reply.status_code, reply.headers["WWW-Authenticate"]) == (401, "Bearer")
        assert reply.json()["code"] == "unauthorized"


@pytest.mark.parametrize(
    ("method", "path", "given", "status", "code"),
    [
        ("GET", "/runs", {"headers": {"Host": "a.invalid"}}, 400, "malformed"),
        ("GET", "/nothing", {}, 404, "not_found"),
        ("GET", "/runs/999", {}, 404, "not_found"),
        ("PUT", "/runs/1", {}, 405, "unsupported"),
        ("POST", "/runs", {"files": {"files": ("a.csv", bytes(5 << 20))}}, 413, "too_large"),
        ("GET", "/runs?typo=1", {}, 422, "bad_option"),
        ("POST", "/runs", {"files": {"files": ("a.csv", b"a,b\n")}}, 422, "wrong_format"),
    ],
)
def test_a_failure_has_a_code(sqlite_client, method, path, given, status, code):
    reply = sqlite_client.request(method, path, **{"headers": AUTHORISED} | given)
    assert (reply.status_code, reply.json()["code"]) == (status, code)
    assert reply.json()["detail"]


def test_only_loopback_names_are_answered(sqlite_client):
    def status(host):
        return sqlite_client.get("/runs", headers={"Host": host}).status_code

    assert {status(host) for host in ("localhost", "LOCALHOST:1", "127.0.0.1", "[::1]:80")} == {200}
    others = "a.invalid", "localhost.a.invalid", "127.0.0.1.invalid", "localhost:1@a.invalid", ""
    assert {status(host) for host in others} == {400}


def test_with_no_set_up_it_reads_the_default_store(tmp_path):
    with serving(XDG_DATA_HOME=str(tmp_path)) as client:
        assert "No runs to show" in client.get(client.front_page).text
        reply = client.delete("/runs/1", headers=AUTHORISED)
        assert (reply.status_code, reply.json()["code"]) == (403, "read_only")
        (tmp_path / "varmatch" / "runs.db").write_text("no longer a database" * 50)
        reply = client.get("/health")
        assert (reply.status_code, reply.json()["code"]) == (503, "unavailable")
        assert str(tmp_path) not in reply.text


def test_a_private_server_answers_nothing_without_the_token(tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    flags = "--private", "--token-file", tmp_path / "token", "--store", tmp_path / "runs.db"
    with serving(*flags) as client:
        described = client.get("/openapi.json", headers=AUTHORISED).json()["paths"]
        paths = [path.removeprefix("/api/v1").format(run_id=1, suffix="a") for path in described]
        for path in (client.front_page, "/openapi.json", *paths):
            assert client.get(path).status_code == 401
        assert client.get(client.front_page, auth=("anyone", TOKEN)).status_code == 200
        assert client.get("/runs", auth=("anyone", "wrong")).status_code == 401
        assert client.get("/runs", headers=AUTHORISED | {"Host": "qc.invalid"}).status_code == 200


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "192.0.2.1"])
def test_beyond_loopback_is_private_and_needs_a_token(address):
    assert policy_for(address, TOKEN, False, 1).private
    with pytest.raises(InputError, match="needs a token"):
        policy_for(address, None, False, 1)


def test_serve_says_why_it_will_not_start(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("VARMATCH_TOKEN", raising=False)
    (tmp_path / "token").write_text("short")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        serve = ["serve", "--store", f"{tmp_path}/runs.db", "--port", str(taken.getsockname()[1])]
        for flags, message in [
            (["--host", "0.0.0.0"], "needs a token"),
            (["--token-file", f"{tmp_path}/token"], "16 or more"),
            ([], "cannot listen"),
        ]:
            assert main([*serve, *flags]) == 1
            assert message in capsys.readouterr().err
