"""Requests to `varmatch serve`, whose failures become InputErrors."""

import ipaddress
import json
import logging
import re
import secrets
import shutil
import urllib.request
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property, partial
from http.client import HTTPException
from pathlib import Path
from typing import IO, Any
from urllib.error import HTTPError, URLError
from urllib.parse import urlencode, urlsplit

from strata.errors import Code, InputError
from varmatch.history.runs import NotStoredError

API = "/api/v1"
TOKEN_FORM = re.compile(r"[!-~]{16,}")
_WAIT_SECONDS = 900  # The service counts an uploaded genome again, and may wait for its database.
_GIVE_TOKEN = "Put the service's token in VARMATCH_TOKEN"
_CHECK_URL = "Give the address of `varmatch serve`, such as https://qc.example.org"


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """The token is for the address that the user gave, and no other."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def is_loopback(name: str) -> bool:
    try:
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False


class Client:
    def __init__(self, url: str, token: str | None) -> None:
        try:
            parts = urlsplit(url.strip())
            host, _ = parts.hostname, parts.port
        except ValueError:
            host = None
        # The URL is not quoted, as it may hold a password.
        if not host or parts.query or parts.fragment or not re.fullmatch("[!-~]+", url.strip()):
            raise Code.BAD_OPTION.error("the store's URL is malformed", _CHECK_URL)
        if "@" in parts.netloc:
            raise Code.BAD_OPTION.error("a service's URL takes no user or password", _GIVE_TOKEN)
        self.name = parts.geturl().rstrip("/").removesuffix(API)
        self._headers = {}
        if token := token and token.strip():
            if not TOKEN_FORM.fullmatch(token):
                cause = "the token must be 16 or more ASCII characters, without spaces"
                raise Code.BAD_OPTION.error(cause, _GIVE_TOKEN)
            self._headers["Authorization"] = f"Bearer {token}"
            if parts.scheme == "http" and not is_loopback(host):
                warning = "The token goes to %s unencrypted. Use https where others can listen."
                logging.getLogger("varmatch").warning(warning, self.name)
        proxies = urllib.request.ProxyHandler({} if is_loopback(host) else None)
        self._opener = urllib.request.build_opener(proxies, _NoRedirects)

    def json(self, method: str, path: str, query: Mapping[str, Any] = {}, body: Any = None) -> Any:
        if method != "GET":
            self.check_writing()
        data = None if body is None else json.dumps(body).encode()
        target = f"{path}?{urlencode(list(_fields(query)))}".rstrip("?")
        with self._open(method, target, data, {"Content-Type": "application/json"}) as reply:
            return None if method == "DELETE" else self._parse(reply)

    def download(self, path: str, target: Path) -> None:
        with open(target, "wb") as file, self._open("GET", path, None, {}) as reply:
            shutil.copyfileobj(reply, file)

    def upload(self, path: str, form: Mapping[str, Any], files: Mapping[str, Path]) -> Any:
        """A field of bytes goes as a file, which may be of any size. No file is held whole."""
        boundary, parts = secrets.token_hex(16), list[bytes | Path]()

        def add(name: str, content: bytes | Path, file_name: str = "") -> None:
            safe = re.sub(r'["\\\r\n]', "_", file_name)
            head = f'--{boundary}\r\nContent-Disposition: form-data; name="{name}"'
            head += f'; filename="{safe}"' if safe else ""
            parts.extend([f"{head}\r\n\r\n".encode(errors="replace"), content, b"\r\n"])

        for name, value in _fields(form):
            add(name, value, name) if isinstance(value, bytes) else add(name, value.encode())
        for file_name, source in files.items():
            add("files", source, file_name)
        parts.append(f"--{boundary}--\r\n".encode())
        size = sum(len(own) if isinstance(own, bytes) else own.stat().st_size for own in parts)
        self.check_writing(size)
        kind = f"multipart/form-data; boundary={boundary}"
        headers = {"Content-Type": kind, "Content-Length": str(size)}
        with self._open("POST", path, _streamed(parts), headers) as reply:
            return self._parse(reply)

    @cached_property
    def _access(self) -> Any:
        return self.json("GET", "access")

    def check_writing(self, size: int = 0) -> None:
        """A refusal in the middle of a long request would show only as a broken connection."""
        if not self._access["may_write"]:
            cause = (
                "the token is wrong, or may only read" if self._headers else "writing needs a token"
            )
            raise Code.CANNOT_WRITE.error(cause, _GIVE_TOKEN, self.name)
        if size > (most := self._access["max_upload"]):
            cause = f"the run is over the service's limit of {most >> 20} MiB"
            raise Code.TOO_LARGE.error(cause, "Raise its --max-upload", self.name)

    @contextmanager
    def _open(
        self, method: str, path: str, data: Any, headers: dict[str, str]
    ) -> Iterator[IO[bytes]]:
        url = f"{self.name}{API}/{path}"
        request = urllib.request.Request(url, data, headers | self._headers, method=method)
        try:
            with self._opener.open(request, timeout=_WAIT_SECONDS) as reply:
                yield reply
        except HTTPError as error:
            with error:
                raise self._refusal(error) from None
        except (URLError, HTTPException, ConnectionError, TimeoutError) as error:
            cause = f"the service cannot be reached: {getattr(error, 'reason', error)}"
            remedy = "Check --store or VARMATCH_STORE, and that the service runs"
            raise Code.UNAVAILABLE.error(cause, remedy, self.name) from error

    def _parse(self, reply: IO[bytes]) -> Any:
        try:
            return json.load(reply)
        except ValueError as error:
            cause = "the reply is not the service's JSON"
            raise Code.WRONG_FORMAT.error(cause, _CHECK_URL, self.name) from error

    def _refusal(self, error: HTTPError) -> InputError:
        try:
            problem = json.loads(error.read(1 << 20))
            cause, code = str(problem["detail"]).rstrip("."), problem["code"]
        except (ValueError, LookupError, TypeError, OSError, HTTPException):
            moved = error.headers.get("Location")
            cause = f"the reply is {error.code} {error.reason}" + (f", to {moved}" if moved else "")
            return Code.UNAVAILABLE.error(cause, _CHECK_URL, self.name)
        if error.code == 401:
            cause = "the token is wrong" if self._headers else "the service needs a token"
            return Code.BAD_OPTION.error(cause, _GIVE_TOKEN, self.name)
        if cause == "Not Found":  # A route, and so never "there is no baseline yet".
            remedy = "Check the address, or upgrade the service"
            return Code.UNSUPPORTED.error(
                "no service of this release answers here", remedy, self.name
            )
        if code == Code.NOT_FOUND and error.code == 404:
            return NotStoredError(cause, "", self.name)
        known = next((each for each in Code if each == code), Code.BAD_INPUT)
        return known.error(cause, "", self.name)


def _fields(values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, given in values.items():
        for value in given if isinstance(given, list | tuple) else [given]:
            if isinstance(value, datetime):
                yield name, value.isoformat()
            elif value is not None:
                yield name, value if isinstance(value, bytes) else str(value)


def _streamed(parts: list[bytes | Path]) -> Iterator[bytes]:
    for part in parts:
        if isinstance(part, bytes):
            yield part
        else:
            with open(part, "rb") as file:
                yield from iter(partial(file.read, 1 << 20), b"")
