"""The API, the command line and `batch` take the options that varmatch/options.py defines."""

import inspect
import subprocess
import sys

import click
import pytest

import varmatch
from varmatch.cli import batch, benchmark
from varmatch.options import COMPARE_OPTIONS, STRATIFY_OPTIONS

NOT_FLAGS = {"progress", "command"}


@pytest.mark.parametrize(
    ("command", "options"),
    [
        (benchmark.compare, COMPARE_OPTIONS),
        (benchmark.stratify, STRATIFY_OPTIONS),
        (batch.batch, COMPARE_OPTIONS),
    ],
)
def test_every_option_has_a_flag_with_its_default(command, options):
    context = click.Context(command)
    words = ["input"] * sum(isinstance(each, click.Argument) for each in command.params)
    words += ["-o", "out", *["-r", "ref.fa"] * (command is benchmark.compare)]
    command.parse_args(context, words)
    for name in options.keys() - NOT_FLAGS - {"output", "mode"}:
        assert (context.params[name] or None) == (options[name] or None), name


def test_help_shows_the_keywords():
    keywords = inspect.signature(varmatch.compare).parameters
    assert list(keywords)[:4] == ["truth", "query", "reference", "output"]
    assert keywords["ci_alpha"].default == 0.05


@pytest.mark.parametrize("name", ["modes", "vcfeval_rules", "roc_delta"])
def test_an_internal_option_is_no_keyword(name):
    with pytest.raises(TypeError, match=f"unexpected option '{name}'"):
        varmatch.compare("truth.vcf", "query.vcf", "ref.fa", **{name: 1})


def test_the_options_need_no_numpy():
    code = "import sys, varmatch.options; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
