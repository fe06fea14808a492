"""The ways in which a clean text file reaches a user: each must read the same."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import os
import threading
from contextlib import contextmanager, suppress
from itertools import product

from strata.io import bgzf


def bgzip(data, block=bgzf.BLOCK_SIZE):
    parts = (bgzf.compress(data[at : at + block])[0] for at in range(0, len(data), block))
    return b"".join(parts) + bgzf.END_MARKER


def _in_halves(first, second):
    return lambda data: first(data[: len(data) // 2]) + second(data[len(data) // 2 :])


def with_subfields(data):
    """BGZF whose blocks have another extra subfield before their own, and no end marker."""
    blocks = []
    for at in range(0, len(data), 5000):
        block = bgzf.compress(data[at : at + 5000])[0]
        size = (len(block) + 5).to_bytes(2, "little")
        blocks.append(block[:10] + b"\x0c\0XY\2\0hiBC\2\0" + size + block[18:])
    return b"".join(blocks)


def _xz(data):
    return lzma.compress(data, preset=0)


# These leave the text as it was.
PACKINGS = {
    "plain": bytes,
    "gzip": gzip.compress,
    "gzip members": _in_halves(gzip.compress, gzip.compress),
    "gzip padded": lambda data: gzip.compress(data) + bytes(600),
    "bgzf": bgzip,
    "bgzf small blocks": lambda data: bgzip(data, 97),
    "bgzf joined": _in_halves(bgzip, bgzip),
    "bgzf then gzip": _in_halves(bgzip, gzip.compress),
    "gzip then bgzf": _in_halves(gzip.compress, bgzip),
    "bzip2": _in_halves(bz2.compress, bz2.compress),
    "xz": _xz,
    "xz streams with padding": _in_halves(lambda data: _xz(data) + bytes(8), _xz),
    "bgzf with subfields": lambda data: with_subfields(data) + bgzf.END_MARKER,
    "bom": lambda data: codecs.BOM_UTF8 + data,
    "bom in bgzf": lambda data: bgzip(codecs.BOM_UTF8 + data),
    "utf-16": lambda data: data.decode().encode("utf-16"),
    "utf-16 big-endian without bom": lambda data: data.decode().encode("utf-16-be"),
    "utf-16 in gzip": lambda data: gzip.compress(data.decode().encode("utf-16")),
    "cr": lambda data: data.replace(b"\n", b"\r"),
}

FORMS = PACKINGS | {
    "crlf": lambda data: data.replace(b"\n", b"\r\n"),
    "blank lines": lambda data: b"\n" + data.replace(b"\n", b"\n\n"),
    "trailing spaces": lambda data: data.replace(b"\n", b"  \n"),
    "no final newline": lambda data: data.rstrip(b"\n"),
}


def saved_tables(titles, rows):
    """The text of one table, in each way that a spreadsheet might save it."""
    padding, headed = [""] * (len(titles) - 1), [titles, *rows]
    layouts = [
        rows,
        headed,
        [["Spring export", *padding], ["Saved", "2024-03-01"], ["", *padding], *headed],
        [row[::-1] for row in headed],
        [[number or "", *row, "Remarks"] for number, row in enumerate(headed)],
        [*headed, ["# again", *padding], titles],
    ]
    for layout, separator, quoting in product(layouts, "\t,; ", (csv.QUOTE_MINIMAL, csv.QUOTE_ALL)):
        if separator == " ":  # Spaces cannot show an empty cell.
            layout = [["-" if cell == "" and row[-1] else cell for cell in row] for row in layout]
        text = io.StringIO()
        csv.writer(text, delimiter=separator, quoting=quoting).writerows(layout)
        yield text.getvalue()


@contextmanager
def named_pipe(path, data):
    """A pipe at `path` that gives `data` once."""

    def feed():
        with suppress(BrokenPipeError), open(path, "wb") as pipe:
            pipe.write(data)

    os.mkfifo(path)
    writer = threading.Thread(target=feed, daemon=True)
    writer.start()
    yield path
    writer.join()
