import gzip
import io
import json
import lzma
import os
import re
import tarfile
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.support.history import AUTHORISED, TOKEN, files_of, sample_run, serving, upload
from varmatch.history import Store, schema

BOMB = bytes(5 << 20)  # The test servers take 4 MiB.


def archive(files, mode="w:gz", **attributes):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode=mode) as tar:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            for key, value in attributes.items():
                setattr(member, key, value)
            tar.addfile(member, io.BytesIO(data))
    return out.getvalue()


def edited(suffix, old, new):
    files = files_of(sample_run())
    is_packed = suffix.endswith(".gz")
    text = gzip.decompress(files[suffix]) if is_packed else files[suffix]
    assert old in text
    text = text.replace(old, new, 1)
    return files | {suffix: gzip.compress(text) if is_packed else text}


def test_an_archive_is_the_same_run_as_its_files(client, tmp_path):
    files = files_of(sample_run())
    named = {f"../../{tmp_path}/night{suffix}": data for suffix, data in files.items()}
    named |= {"night.html": b"<script>from_the_upload()</script>", "._night.vcf.gz": b"x"}
    first = upload(client, {"a.tar.gz": archive(named)})
    again = upload(client, files, name="night")
    assert (first.status_code, again.status_code, first.json()) == (201, 200, again.json())
    assert not list(tmp_path.iterdir())
    with Store(client.store_url) as store:
        exported = store.export(first.json()["id"], tmp_path)
    assert files_of(exported) == files
    assert not exported.path(".html").exists()
    address = first.url.join(first.headers["Location"])
    assert "from_the_upload" not in client.get(f"{address}/report").raise_for_status().text
    assert client.delete(address, headers=AUTHORISED).status_code == 204
    assert client.get(address).status_code == client.get(f"{address}/report").status_code == 404


@pytest.mark.parametrize(
    "make",
    [
        lambda: {".vcf.gz": BOMB},
        lambda: {".vcf.gz": gzip.compress(BOMB)},
        lambda: {".extended.csv": lzma.compress(BOMB, preset=0)},
        lambda: {name: gzip.compress(BOMB[: 3 << 20]) for name in (".vcf.gz", ".roc.all.csv.gz")},
        lambda: {"a.tgz": archive({"ignored.txt": BOMB})},
        lambda: {"a.tgz": archive({"run.vcf.gz": gzip.compress(BOMB)})},
    ],
)
def test_the_limit_counts_decompressed_bytes(sqlite_client, make):
    assert upload(sqlite_client, make()).status_code == 413


def test_the_limit_holds_for_a_body_of_unstated_length(sqlite_client):
    head = b'--x\r\nContent-Disposition: form-data; name="files"; filename="a.txt"\r\n\r\n'
    headers = AUTHORISED | {"Content-Type": "multipart/form-data; boundary=x"}
    reply = sqlite_client.post("/runs", content=iter([head, BOMB]), headers=headers)
    assert reply.status_code == 413


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: {".html": b"<p>"}, "no extended.csv"),
        (lambda: {"a.csv": b"", "b.csv": b""}, "more than one run"),
        (lambda: {"a.tgz": archive({"a.csv": os.urandom(9000)})[:5000]}, "cannot be read"),
        (lambda: {"a.tgz": archive({"a.csv": b""}, pax_headers={"a": "b" * 2**21})}, "too long"),
        (lambda: {"a.tar": archive({"a.csv": b""}, "w", type=tarfile.SYMTYPE)}, "a link"),
        (lambda: files_of(sample_run()) | {".vcf.gz": b"\x1f\x8b"}, "truncated"),
        (lambda: files_of(sample_run()) | {".runinfo.json": b"[" * 10**5}, "not whole JSON"),
        (lambda: edited(".runinfo.json", b'"UGT"', b"5"), "options.modes.0"),
        (lambda: edited(".runinfo.json", b"truth.vcf", rb"\ud800"), "JSON is malformed"),
        (lambda: edited(".runinfo.json", b'"FP.gt": ', b'"FP.gt": 1'), "its totals are not"),
        (lambda: edited(".runinfo.json", b'"left"', b'"right"'), "malformed"),
        (lambda: edited(".vcf.gz", b"CONF,left", b"CONF"), "not those of the annotated VCF"),
        (lambda: edited(".vcf.gz", b":FN:", b":TP:"), "not those that extended.csv counts"),
        (lambda: edited(".roc.weighted.csv.gz", b"SNP", b"S\rNP"), "weighted|not CSV"),
        (lambda: edited(".extended.csv", b"QUAL,*,0.", b"QUAL,*,1."), "METRIC.Recall"),
    ],
)
def test_a_bad_upload_is_refused_and_leaves_nothing(sqlite_client, make, message):
    reply = upload(sqlite_client, make())
    assert (reply.status_code, sqlite_client.get("/runs").json()["total"]) == (422, 3)
    assert re.search(message, reply.json()["detail"])
    assert "/tmp" not in reply.text


def test_a_damaged_run_is_refused_or_served_without_a_server_error(sqlite_client):
    files = files_of(sample_run())
    facts = json.loads(files[".runinfo.json"])
    keys = ("reference", "curves", "phasing", "clusters", "timestamp")
    cases = [{".runinfo.json": json.dumps(facts | {key: None}).encode()} for key in keys]
    cases += [{".roc.weighted.csv.gz": gzip.compress(b"a\n1\n")}, {".modes.csv": b"a\n1\n"}]
    for change in cases:
        reply = upload(sqlite_client, files | change)
        assert reply.status_code in (201, 422)
        for part in ("errors", "difference?baseline=1", "report") * (reply.status_code == 201):
            sqlite_client.get(f"/runs/{reply.json()['id']}/{part}").raise_for_status()


def test_a_client_that_dies_mid_upload_leaves_nothing(sqlite_client):
    parts = [("files", (f"run{suffix}", data)) for suffix, data in files_of(sample_run()).items()]
    request = sqlite_client.build_request("POST", "/runs", files=parts, headers=AUTHORISED)

    def all_but_the_end():
        yield request.read()[:-100]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sqlite_client.post("/runs", content=all_but_the_end(), headers=request.headers)
    assert sqlite_client.get("/runs").json()["total"] == 3


def is_writing(store, url):
    if "://" not in url:
        return os.path.exists(f"{url}-journal")
    with store.database.reading() as connection:
        locks = "SELECT 1 FROM pg_locks WHERE relation = 'varmatch_chunks'::regclass"
        return bool(connection.exec_driver_sql(f"{locks} AND mode = 'RowExclusiveLock'").all())


def test_a_server_killed_mid_upload_leaves_a_whole_run_or_none(client, tmp_path):
    url = client.store_url
    files = files_of(sample_run()) | {".unproven.bed": b"#\n" * (16 << 20)}
    variables = {"VARMATCH_TOKEN": TOKEN, "TMPDIR": str(tmp_path)}
    with (
        Store(url) as store,
        serving("--store", url, **variables) as victim,
        ThreadPoolExecutor(1) as pool,
    ):
        reply = pool.submit(upload, victim, files, name="killed")
        while not is_writing(store, url):
            assert not reply.done(), reply.result().text
            time.sleep(0.001)
        victim.process.kill()
        victim.process.wait()
        assert isinstance(reply.exception(), httpx.TransportError | None)
        for run in store.runs(name="killed"):
            assert files_of(store.export(run.id, tmp_path / "out")) == files
        with store.database.reading() as connection:
            owners = {row.run_id for row in connection.execute(schema.metrics.select())}
        assert owners == {run["id"] for run in client.get("/runs").json()["items"]}
