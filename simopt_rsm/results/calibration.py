"""What `calibrate` hands back."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import attrs
import numpy as np

from simopt_rsm.problem.objective import ChiSquare
from simopt_rsm.problem.points import flat
from simopt_rsm.report.blocks import Block, Paragraph, Table
from simopt_rsm.report.digits import UNKNOWN, count, figure, with_interval
from simopt_rsm.report.landscape import Landscape
from simopt_rsm.results.printing import takeaway
from simopt_rsm.results.printing.rounding import rounded_answer
from simopt_rsm.results.printing.summaries import headline, interval_title, standing, typed
from simopt_rsm.results.result import Result
from simopt_rsm.surface.intervals import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.frozen(repr=False)
class Calibration(Result):
    """A `Result` whose objective is the chi-square between `observed` and the `fitted` means.

    `intervals` cover each parameter's true value, given the sampling error of both the data and
    the simulation. `standard_errors` has those two parts, as "data" and "simulation".
    """

    intervals: Mapping[str, Estimate]
    standard_errors: Mapping[str, Mapping[str, float]]
    fitted: Mapping[str, Estimate]
    observed: Mapping[str, float]
    chi_square: float

    def plot_fit(self, ax: "Axes | None" = None) -> "Axes":
        """Each cell's fitted count against the observed one."""
        from simopt_rsm.report import plots

        return plots.fit(self._landscape(), self.observed, ax)

    def _summary(self) -> Iterator[Block]:
        alpha = self.setup.alpha
        yield Paragraph(headline(self, "parameters"))
        rows = [
            (
                name,
                typed(x),
                with_interval(self.intervals[name])[1] if name in self.intervals else "-",
            )
            for name, x in flat(rounded_answer(self)).items()
        ]
        yield Table(("parameter", "estimate", interval_title(alpha)), rows)
        yield Paragraph(
            "Chi-square:",
            f"{figure(self.chi_square, 4)} over {count(len(self.observed), 'cell')}. The "
            "intervals allow for the sampling error of both the data and the simulation.",
        )
        yield from takeaway.of_search(self, 0.0)  # A share of a chi-square means nothing.
        yield from standing(self)
        cells = [
            _cell(name, observed, self.fitted[name].mean)
            for name, observed in self.observed.items()
        ]
        yield Table(("cell", "observed", "fitted", "part of chi-square"), cells)

    def _landscape(self) -> Landscape:
        exact = Estimate(self.chi_square, self.chi_square, self.chi_square, 0)
        fitted = [self.fitted[name].mean for name in self.observed]
        return attrs.evolve(super()._landscape(), objective=exact, fitted=fitted)


def _cell(name: str, observed: float, fitted: float) -> tuple[str, ...]:
    part = float(ChiSquare({name: observed}).value(np.array([fitted])))
    return name, figure(observed, 5), figure(fitted, 4), f"{part:,.2f}" if part >= 0 else UNKNOWN
