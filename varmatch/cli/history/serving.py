"""`varmatch serve`."""

import os
from pathlib import Path

import click

from varmatch.cli import options


@click.command()
@click.option(
    "--store",
    metavar="URL",
    help="A SQLite file or a database URL.  [default: $VARMATCH_STORE, or the user's runs.db]",
)
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    help="The address to listen on. Beyond loopback, every route needs the token.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    help="0 takes any free port.",
)
@click.option(
    "--token-file",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Holds the bearer token.  [default: the value of $VARMATCH_TOKEN]",
)
@click.option(
    "--read-token-file",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Holds tokens that may only read, one a line.  [default: those in $VARMATCH_READ_TOKEN]",
)
@options.flag("--private", help="Ask for the token on every route, as behind a proxy.")
@click.option(
    "--max-upload",
    type=click.IntRange(1),
    default=4096,
    show_default=True,
    metavar="MIB",
    help="The size limit of an upload, after decompression.",
)
def serve(
    store: str | None,
    host: str,
    port: int,
    token_file: Path | None,
    read_token_file: Path | None,
    private: bool,
    max_upload: int,
) -> None:
    """Serve the stored runs as a dashboard and an HTTP API.

    The API is under /api/v1. Without a token the service only reads, and only on loopback.
    """
    from varmatch.service import server

    token = _secret(token_file, "VARMATCH_TOKEN")
    readers = _secret(read_token_file, "VARMATCH_READ_TOKEN")
    server.serve(
        store,
        host,
        port,
        token=token,
        read_tokens=[] if readers is None else _lines(readers) or [""],
        private=private,
        max_upload=max_upload << 20,
        on_ready=lambda url: click.echo(f"Serving at {url}"),
    )


def _secret(path: Path | None, variable: str) -> str | None:
    if path:
        from strata.io.textfile import TextFile

        with TextFile(path) as file:
            return "\n".join(line for _, line in file.lines()).strip()
    return os.environ[variable].strip() if os.environ.get(variable) else None


def _lines(text: str) -> list[str]:
    """A comment can say whose each token is."""
    lines = (line.strip() for line in text.splitlines())
    return [line for line in lines if line and not line.startswith("#")]
