"""The commands of rtg that pipelines run around vcfeval: format, index, bgzip and version."""

import argparse
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, nullcontext
from functools import partial
from itertools import dropwhile
from typing import IO, Any

from strata.errors import Code
from strata.io import bgzf, compression
from strata.io.atomic import atomic_folder, open_output
from strata.io.fasta import FASTA_IN_FOLDER, Reference, write_fasta
from strata.io.textfile import TextFile
from varmatch.compat.arguments import VERSION, Parser
from varmatch.compat.htslib import is_bgzf, write_index

_INSTEAD = {
    "rocplot": "`varmatch report`, which draws the curves of a `varmatch compare` run",
    "vcfstats": "`varmatch stats`",
    "mendelian": "`varmatch mendelian`",
    "vcfdecompose": "`varmatch normalize --decompose`",
    "vcffilter": "`bcftools view` or `bcftools filter`",
    "vcfsubset": "`bcftools view` or `bcftools annotate`",
    "vcfannotate": "`bcftools annotate`",
    "vcfmerge": "`bcftools merge`",
    "vcfsplit": "`bcftools +split`",
    "extract": "`tabix`",
    "sdf2fasta": "the SDF itself, which every command of varmatch reads",
}
"""What does the job of some commands that are refused."""

_INDEXED = ("vcf", "bed", "sam", "bam")
_ONLY_REFERENCES = "Only the FASTA of a reference genome can be formatted"


def parse_command(words: Sequence[str]) -> tuple[str, list[str]]:
    """The name of vcfeval or of one of COMMANDS, and its words."""
    own, names = Parser("rtg", "Stand in for RTG Tools."), ["vcfeval", *COMMANDS]
    own.add_argument("command", nargs="?", default="help", type=str.lower, help=", ".join(names))
    own.add_argument("words", nargs=argparse.REMAINDER, help="its flags; see rtg help COMMAND")
    flags = own.parse_args(list(dropwhile(re.compile(r"RTG_\w+=").match, words)))
    if flags.command == "help":
        return parse_command([*flags.words[:1], "--help"])
    if flags.command not in names:
        remedy = _INSTEAD.get(flags.command, "RTG Tools itself, by its full path")
        own.error(f"varmatch does not stand in for `rtg {flags.command}`. Use {remedy}.")
    return flags.command, flags.words


def version(words: Sequence[str]) -> str:
    """Workflow modules take the fourth word, or all after `RTG Tools`, for their provenance."""
    return f"Product: RTG Tools {VERSION}\nThis is varmatch, standing in for RTG Tools.\n"


def _parser(name: str, description: str, what: str) -> Parser:
    own = Parser(f"rtg {name}", description)
    own.add_argument("files", nargs="*", metavar="FILE", help=what)
    if name != "bgzip":
        own.add_argument("-I", "--input-list-file", metavar="FILE", help="lists more, one a line")
    return own


def _parse(own: Parser, words: Sequence[str]) -> Any:
    flags = own.parse_intermixed_args(words)
    if listing := getattr(flags, "input_list_file", None):
        with TextFile(listing) as file:
            lines = (line.strip() for _, line in file.lines())
            flags.files += [line for line in lines if line and not line.startswith("#")]
    if not flags.files:
        own.error("no input file is given.")
    return flags


def format_reference(words: Sequence[str]) -> str:
    own = _parser("format", "Make a reference folder, which only varmatch can read.", "a FASTA")
    own.add_argument("-o", "--output", required=True, metavar="SDF", help="a new or empty folder")
    own.add_argument("-f", "--format", type=str.lower, choices=["fasta"])
    words_of_exclude = "leave out the contigs whose names contain this; repeatable"
    own.add_argument("--exclude", action="append", default=[], help=words_of_exclude)
    own.ignore("--no-quality", "--allow-duplicate-names", takes_value=False)
    own.ignore("--Xcompress")
    own.refuse("-p", "--protein", "-l", "--left", "-r", "--right", remedy=_ONLY_REFERENCES)
    own.refuse("--duster", remedy="Turn the lower-case bases into N first")
    flags = _parse(own, words)
    with atomic_folder(flags.output, last="done") as folder, ExitStack() as opened:
        streams, bases = {}, 0
        for reference in map(opened.enter_context, map(Reference, flags.files)):
            for index, name in enumerate(reference.names):
                if name in streams:
                    cause = f"the contig name {name!r} is used in an earlier file too"
                    raise Code.CONFLICT.error(cause, "Give each its own name", reference.path)
                if not any(part in name for part in flags.exclude):
                    streams[name] = reference.stream(index)
                    bases += int(reference.lengths[index])
        if not streams:
            raise Code.EMPTY.error("every contig is excluded", "Check --exclude")
        write_fasta(folder / FASTA_IN_FOLDER, streams)
        summary = (
            f"Number of sequences: {len(streams)}\nTotal residues     : {bases}\n"
            "This folder stands in for an SDF. varmatch reads it; RTG Tools cannot.\n"
        )
        (folder / "summary.txt").write_text(summary)
        for name in ("progress", "done"):
            (folder / name).write_text("Finished successfully\n")
    return summary


def index(words: Sequence[str]) -> str:
    own = _parser("index", "Index sorted files that are in bgzip format.", "a VCF, BED, SAM or BAM")
    own.add_argument("-f", "--format", type=str.lower, choices=[*_INDEXED, "auto"], default="auto")
    own.flag("--force", "--Xforce", help="first compress a file that is not in bgzip format")
    own.ignore("--Xtest-eof", takes_value=False)
    flags, said = _parse(own, words), []
    for path in flags.files:
        named = path.removesuffix(".gz").rpartition(".")[2]
        kind = named if flags.format == "auto" else flags.format
        if kind not in _INDEXED:
            remedy = f"Give --format one of: {', '.join(_INDEXED)}"
            raise Code.WRONG_FORMAT.error("the name does not tell the format", remedy, path)
        if flags.force and not is_bgzf(path):
            target = path.removesuffix(".gz") + ".gz"
            path = _convert(path, target, _inflated, _write_blocks, may_replace=target == path)
        said.append(f"Creating index for: {path} ({os.path.basename(write_index(path, kind))})\n")
    return "".join(said)


def bgzip(words: Sequence[str]) -> str:
    own = _parser("bgzip", "Replace files by their bgzip form, or the reverse.", "- is stdin")
    own.flag("-c", "--stdout", help="write to standard output, and keep the file")
    own.flag("-d", "--decompress", help="decompress")
    own.flag("-f", "--force", help="replace an output that exists")
    own.flag("--no-terminate", help="write no end marker")
    own.ignore("-l", "--compression-level")
    flags = _parse(own, words)
    for path in flags.files:
        target = path.removesuffix(".gz") if flags.decompress else f"{path}.gz"
        if flags.stdout or path == "-":
            target = "-"
        elif target == path:
            raise Code.WRONG_FORMAT.error("the name does not end in .gz", "Pass --stdout", path)
        if flags.decompress:
            _convert(path, target, _inflated, _write_plain, flags.force)
        else:
            write = partial(_write_blocks, end=b"" if flags.no_terminate else bgzf.END_MARKER)
            _convert(path, target, _as_stored, write, flags.force)
    return ""


_Pieces = Iterator[bgzf.Buffer]


def _convert(
    path: str,
    target: str,
    read: Callable[[compression.RawStream], _Pieces],
    write: Callable[[IO[bytes], _Pieces], None],
    may_replace: bool,
) -> str:
    """Byte for byte. The source is removed only once the target is whole."""
    if target != "-" and os.path.lexists(target) and not may_replace:
        raise Code.CONFLICT.error("this exists already", "Remove it first", target)
    source = nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb")  # noqa: SIM115
    with source as file, open_output(target) as output:
        write(output, read(compression.RawStream(file, path)))
    if target not in ("-", path):
        os.unlink(path)
    return target


def _as_stored(raw: compression.RawStream) -> _Pieces:
    return iter(partial(raw.take, 64 * bgzf.BLOCK_SIZE), b"")


def _inflated(raw: compression.RawStream) -> _Pieces:
    return (piece() for piece in compression.pieces(raw))


def _write_plain(file: IO[bytes], pieces: _Pieces) -> None:
    file.writelines(pieces)


def _write_blocks(file: IO[bytes], pieces: _Pieces, end: bytes = bgzf.END_MARKER) -> None:
    file.writelines(bgzf.compress(piece)[0] for piece in pieces)
    file.write(end)


COMMANDS: dict[str, Callable[[Sequence[str]], str]] = {
    "format": format_reference,
    "index": index,
    "bgzip": bgzip,
    "version": version,
}
"""Each takes its words, and returns what to print."""
