"""What `evaluate` and `compare` hand back."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from simopt_rsm.plain import plain
from simopt_rsm.report.blocks import Block, Paragraph, Table
from simopt_rsm.report.digits import settings, with_interval
from simopt_rsm.results.printing.display import Displayed
from simopt_rsm.surface.intervals import Estimate

_CAUTIONS = {
    "rough": "The runs are too few, or too skewed, for more than a rough interval of: {}.",
    "constant": "The same in every run: {}. Any interval allows for an event that none has met.",
}


class Estimates(Displayed, dict[str, Estimate]):
    """An `Estimate` by response name. The `notes` say where a precision was not reached."""

    def __init__(self, estimates: Mapping[str, Estimate], notes: Iterable[str] = ()) -> None:
        super().__init__(estimates)
        self.notes = tuple(notes)

    def _summary(self) -> Iterator[Block]:
        rows = [(name, *with_interval(e), f"{e.replications:,}") for name, e in self.items()]
        yield Table(("response", "mean", "confidence interval", "runs"), rows)
        yield from _cautions(self)
        yield from (Paragraph(text=note) for note in self.notes)


class Comparison(Displayed, list[Estimates]):
    """For each of `points`, its responses' paired differences from those of the first."""

    def __init__(self, points: Sequence[Mapping[str, float]], rows: Iterable[Estimates]) -> None:
        super().__init__(rows)
        self.points = tuple(points)

    def to_dict(self) -> dict[str, Any]:
        return {"points": plain(self.points), "differences": plain(self)}

    def _summary(self) -> Iterator[Block]:
        yield Paragraph("Paired differences from", settings(self.points[0]))
        for x, estimates in zip(self.points[1:], self[1:], strict=False):
            yield Paragraph("At", f"{settings(x)}:")
            rows = [(name, *with_interval(e), _direction(e)) for name, e in estimates.items()]
            yield Table(("response", "difference", "confidence interval", "it is"), rows)
            yield from _cautions(estimates)


def _cautions(estimates: Mapping[str, Estimate]) -> Iterator[Block]:
    for quality, text in _CAUTIONS.items():
        if names := [name for name, each in estimates.items() if each.quality == quality]:
            yield Paragraph(text=text.format(", ".join(names)))


def _direction(difference: Estimate) -> str:
    if difference.low == difference.high == 0:
        return "the same"
    return "higher" if difference.low > 0 else "lower" if difference.high < 0 else "unclear"
