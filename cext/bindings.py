"""Describes the two cffi modules. What a package's include/ folder declares, Python can call."""

import os
import re
from graphlib import TopologicalSorter
from pathlib import Path

from cffi import FFI

FLAGS = ["-std=c11", "-O3", "-pthread", "-D_POSIX_C_SOURCE=200809L", "-fvisibility=hidden"]


def _declarations(header: Path) -> str:
    """cffi's parser takes no preprocessor lines."""
    return re.sub(r"^#.*$", "", header.read_text(), flags=re.MULTILINE)


def _headers(folder: Path) -> list[Path]:
    """Each after those that it includes, whose types it uses."""
    includes = {
        path.name: re.findall(r'#include "(.*)"', path.read_text())
        for path in sorted(folder.glob("*.h"))
    }
    return [folder / name for name in TopologicalSorter(includes).static_order()]


def _module(package: str) -> FFI:
    folder = Path("cext", package)
    headers = _headers(folder / "include")
    ffi = FFI()
    ffi.cdef("\n".join(map(_declarations, headers)))
    ffi.set_source(
        f"{package}._cext",
        "\n".join(f'#include "{header.name}"' for header in headers),
        sources=sorted(map(os.fspath, folder.rglob("*.c"))),
        depends=sorted(map(os.fspath, folder.rglob("*.h"))),
        include_dirs=[os.fspath(folder / "include"), os.fspath(folder)],
        extra_compile_args=FLAGS,
        extra_link_args=["-pthread"],
    )
    return ffi


strata = _module("strata")
varmatch = _module("varmatch")
