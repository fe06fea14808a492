"""The only module of this package that touches cffi."""

from strata.native import Library
from varmatch._cext import ffi, lib

native = Library(ffi, lib)


def enum_names(enum: str, prefix: str) -> list[str]:
    """The members of a C enum in order, without their prefix and in lower case."""
    return [name.removeprefix(prefix).lower() for _, name in sorted(native.enum(enum).items())]
