"""A batch script that has IGV take a snapshot of each error."""

import os
from collections.abc import Sequence
from pathlib import Path

from varmatch.options import PathLike
from varmatch.results.causes import Cause
from varmatch.results.errors import Error
from varmatch.results.files import VCF, with_suffix
from varmatch.results.text import as_file_name

_MARGIN = 40


def batch_script(
    prefix: Path, reads: str, reference: PathLike, errors: Sequence[Error], causes: Sequence[Cause]
) -> bytes:
    """One snapshot for each position with an error in the PASS rows, named for its cause."""
    lines = [
        "new",
        _command("genome", reference) if os.path.isfile(reference) else "# Choose the genome.",
        _command("load", with_suffix(prefix, VCF)),
        _command("load", reads),
        _command("snapshotDirectory", with_suffix(prefix, ".snapshots")),
    ]
    seen = set()
    for error, cause in zip(errors, causes, strict=True):
        if error.in_pass and (place := f"{error.chrom}:{error.pos}") not in seen:
            seen.add(place)
            start, end = max(error.pos - _MARGIN, 1), error.pos + len(error.ref) - 1 + _MARGIN
            lines += (
                f"goto {error.chrom}:{start}-{end}",
                f"sort base {place}",
                f"snapshot {cause}.{as_file_name(error.chrom)}_{error.pos}.png",
            )
    return "".join(f"{line}\n" for line in lines).encode(errors="surrogateescape")


def _command(name: str, path: PathLike) -> str:
    """IGV has no way to escape a quote or the end of a line."""
    text = os.path.abspath(path)
    if '"' in text or not text.isprintable():
        return f"# A script cannot name this path: {name} {text!a}"
    return f'{name} "{text}"' if " " in text else f"{name} {text}"
