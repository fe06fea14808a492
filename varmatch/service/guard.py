"""Decides who may ask what, before any of a request's body is read."""

import base64
import hmac
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from fastapi import HTTPException
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from strata.errors import Code
from varmatch.history.client import TOKEN_FORM, is_loopback
from varmatch.service.replies import problem

_READS = ("GET", "HEAD")
_HOST = re.compile(r"(?:\[([0-9a-f:]+)\]|([^:]+))(?::\d*)?")
_MAKE_TOKEN = "Put one in VARMATCH_TOKEN or --token-file; `openssl rand -hex 32` makes one"
_FORM = "must be 16 or more ASCII characters, without spaces"
_BODY_LIMITS = {"PUT": 64 << 20}  # A verdict names variants in hundreds of strata.
PAGE_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline';"
    " img-src data: blob:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
}


@dataclass(frozen=True)
class Policy:
    token: str | None = field(repr=False)
    private: bool
    """Whether reading needs the token too."""
    max_upload: int
    read_tokens: Sequence[str] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if self.token is None and not self.read_tokens and self.private:
            cause = "serving beyond loopback or with --private needs a token"
            raise Code.BAD_OPTION.error(cause, _MAKE_TOKEN)
        if self.token is not None and not TOKEN_FORM.fullmatch(self.token):
            raise Code.BAD_OPTION.error(f"the token {_FORM}", _MAKE_TOKEN)
        if not all(map(TOKEN_FORM.fullmatch, self.read_tokens)):
            raise Code.BAD_OPTION.error(f"a read-only token {_FORM}", "Give one on each line")
        if self.token in self.read_tokens:
            cause = "a read-only token is the token that writes"
            raise Code.BAD_OPTION.error(cause, "Make another with `openssl rand -hex 32`")


def too_large(limit: int, what: str = "the upload") -> HTTPException:
    return HTTPException(413, f"{what} is over the limit of {limit >> 20} MiB, once decompressed.")


class Guard:
    def __init__(self, app: ASGIApp, policy: Policy) -> None:
        self._app, self._policy = app, policy

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        method, headers = scope["method"], Headers(scope=scope)
        limit = self._policy.max_upload if method == "POST" else _BODY_LIMITS.get(method, 1 << 20)
        app = self._app
        try:
            self._check(method in _READS, headers, limit)
        except HTTPException as refusal:
            app = problem(refusal.status_code, refusal.detail, headers=refusal.headers)
        return await app(scope, _limited(receive, limit), _with_headers(send))

    def _check(self, is_read: bool, headers: Headers, limit: int) -> None:
        # Another site's page can reach loopback under that site's name. It cannot have the token.
        if not self._policy.private and not _is_loopback(headers.get("host", "")):
            raise HTTPException(400, "the Host header must be localhost or a loopback address.")
        if self._policy.private or not is_read:
            self._authorise(is_read, headers)
        length = headers.get("content-length", "")
        if length.isdecimal() and int(length) > limit:
            raise too_large(limit)

    def _authorise(self, is_read: bool, headers: Headers) -> None:
        offered = _offered(headers.get("authorization", ""), is_read)
        if _is_among(offered, [self._policy.token]):
            return
        if _is_among(offered, self._policy.read_tokens):
            if is_read:
                return
            raise HTTPException(403, "this token may only read.")
        if self._policy.token is None and not is_read:
            raise HTTPException(403, f"the service has no token, so it only reads. {_MAKE_TOKEN}.")
        challenge = 'Basic realm="varmatch", Bearer' if is_read else "Bearer"
        detail = "this needs the header Authorization: Bearer TOKEN."
        raise HTTPException(401, detail, {"WWW-Authenticate": challenge})


def may_write(policy: Policy, headers: Headers) -> bool:
    return _is_among(_offered(headers.get("authorization", ""), is_read=False), [policy.token])


def _is_among(offered: bytes, tokens: Sequence[str | None]) -> bool:
    return any(hmac.compare_digest(offered, token.encode()) for token in tokens if token)


def _offered(authorization: str, is_read: bool) -> bytes:
    """A browser may give the token as a password. It repeats that unasked, so only for reads."""
    scheme, _, credentials = authorization.partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip().encode()
    if scheme.lower() != "basic" or not is_read:
        return b""
    try:
        return base64.b64decode(credentials).partition(b":")[2]
    except ValueError:
        return b""


def _is_loopback(host: str) -> bool:
    found = _HOST.fullmatch(host.lower())
    return bool(found and is_loopback(found[1] or found[2]))


def _limited(receive: Receive, limit: int) -> Receive:
    """For a body that does not state its length."""
    received = 0

    async def counted() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > limit:
            raise too_large(limit)
        return message

    return counted


def _with_headers(send: Send) -> Send:
    async def marked(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            for name, value in _HEADERS.items():
                headers.setdefault(name, value)
        await send(message)

    return marked
