"""The commands that follow runs over time."""

from varmatch.cli.history.gating import gate, nightly
from varmatch.cli.history.serving import serve
from varmatch.cli.history.stored import runs
from varmatch.cli.history.variants import diff, errors, variant

__all__ = ["gate", "nightly", "runs", "serve"]

for _command in (diff, errors, variant):
    runs.add_command(_command)
