"""Genomic region sets: read from files, or built from a reference."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from strata.builders.build import build_strata as build_strata
    from strata.builders.build import cached_strata as cached_strata
    from strata.errors import InputError as InputError
    from strata.io.bed import RegionFile as RegionFile
    from strata.io.bed import read_regions as read_regions
    from strata.io.fasta import Reference as Reference
    from strata.io.manifest import read_manifest as read_manifest
    from strata.regions import RegionSet as RegionSet
    from strata.similar import find_similar as find_similar

# Each name is imported on first use, so that importing one module of the package stays cheap.
_HOMES = {
    "InputError": "strata.errors",
    "Reference": "strata.io.fasta",
    "RegionFile": "strata.io.bed",
    "RegionSet": "strata.regions",
    "build_strata": "strata.builders.build",
    "cached_strata": "strata.builders.build",
    "find_similar": "strata.similar",
    "read_manifest": "strata.io.manifest",
    "read_regions": "strata.io.bed",
}
__all__ = list(_HOMES)


def _export(package: str, homes: dict[str, str], name: str) -> Any:
    if name not in homes:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return getattr(import_module(homes[name]), name)


def __getattr__(name: str) -> Any:
    return _export(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
