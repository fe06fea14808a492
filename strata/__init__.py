"""Genomic region sets: read from files, or built from a reference."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from strata.builders.build import build_strata
    from strata.cache import cached_strata
    from strata.errors import InputError
    from strata.io.bed import RegionFile, read_regions
    from strata.io.fasta import Reference
    from strata.io.manifest import read_manifest
    from strata.regions import RegionSet
    from strata.similar import find_similar

__all__ = [
    "InputError",
    "Reference",
    "RegionFile",
    "RegionSet",
    "build_strata",
    "cached_strata",
    "find_similar",
    "read_manifest",
    "read_regions",
]

# Each name is imported on first use, so that importing one module of the package stays cheap.
_MODULES = {
    "InputError": "errors",
    "Reference": "io.fasta",
    "RegionFile": "io.bed",
    "RegionSet": "regions",
    "build_strata": "builders.build",
    "cached_strata": "cache",
    "find_similar": "similar",
    "read_manifest": "io.manifest",
    "read_regions": "io.bed",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
