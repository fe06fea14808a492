"""Listens, and runs the application under uvicorn."""

import gc
import ipaddress
import socket
from collections.abc import Callable

import uvicorn

from strata.errors import Code
from varmatch.history import Store
from varmatch.service.app import create_app
from varmatch.service.guard import Policy

_SHUTDOWN_SECONDS = 10


def serve(
    store_url: str | None,
    host: str,
    port: int,
    *,
    token: str | None,
    private: bool,
    max_upload: int,
    on_ready: Callable[[str], None],
) -> None:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
    except (OSError, UnicodeError) as error:
        cause = f"there is no host {host!r}"
        raise Code.NOT_FOUND.error(cause, "Give --host an address") from error
    policy = policy_for(str(address[0]), token, private, max_upload)
    with Store(store_url) as store, _listen(family, address) as listener:
        config = uvicorn.Config(
            create_app(store, policy),
            log_level="warning",
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        )
        gc.freeze()  # Or now and then a request would wait while every module is traversed.
        shown = f"[{address[0]}]" if family == socket.AF_INET6 else address[0]
        on_ready(f"http://{shown}:{listener.getsockname()[1]}/")
        uvicorn.Server(config).run([listener])


def policy_for(address: str, token: str | None, private: bool, max_upload: int) -> Policy:
    """It goes by the address that is bound, whatever name led there."""
    return Policy(token, private or not ipaddress.ip_address(address).is_loopback, max_upload)


def _listen(family: socket.AddressFamily, address: tuple[object, ...]) -> socket.socket:
    try:
        listener = socket.create_server(address, family=family)
    except OSError as error:
        cause = f"cannot listen on port {address[1]} of {address[0]}: {error.strerror}"
        raise Code.UNAVAILABLE.error(cause, "Choose another with --host or --port") from error
    # asyncio does this only for its own sockets; without it a short reply waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
