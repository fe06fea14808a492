"""The page of a consensus: pairwise concordance and an UpSet plot."""

from collections.abc import Sequence
from typing import NamedTuple

from varmatch.reporting import templates
from varmatch.version import __version__
from varmatch.voting.election import Rules
from varmatch.voting.poll import Poll

_MOST_COLUMNS = 25


class Intersection(NamedTuple):
    count_of_variants: int
    members: list[int]


def render_page(labels: Sequence[str], rules: Rules, poll: Poll) -> bytes:
    numbers, tally, least = range(len(labels)), poll.tally, rules.min_support
    every = [
        Intersection(count, [own for own in numbers if inputs >> own & 1])
        for inputs, count in sorted(tally.variants.items(), key=lambda item: (-item[1], item[0]))
    ]
    page = templates.render(
        "consensus/page.html",
        version=__version__,
        labels=labels,
        written=tally.written,
        concordance=[[tally.concordance(own, other) for other in numbers] for own in numbers],
        intersections=every[:_MOST_COLUMNS],
        hidden=every[_MOST_COLUMNS:],
        totals=[sum(count for count, members in every if own in members) for own in numbers],
        agreed=poll.agreed,
        conflicts=poll.conflicts,
        warnings=poll.warnings,
        rule=f"{least} or more inputs" if least else "most inputs that could call them",
        preferred=None if rules.preferred is None else labels[rules.preferred],
    )
    return page.encode(errors="replace")
