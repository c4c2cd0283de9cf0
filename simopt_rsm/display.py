"""How every result shows itself. The words and the layout are in `report`, loaded on first use."""

from collections.abc import Iterator
from typing import Any


class Displayed:
    """Prints the same summary in a terminal, a REPL, a notebook and rich's console."""

    __slots__ = ()

    def __repr__(self) -> str:
        from simopt_rsm.report import blocks, summaries

        return blocks.as_text(summaries.summarize(self))

    def _repr_html_(self) -> str:
        from simopt_rsm.report import blocks, summaries

        return blocks.as_html(summaries.summarize(self))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def __rich_console__(self, console: Any, options: Any) -> Iterator[Any]:
        from rich.text import Text

        from simopt_rsm.report import blocks, summaries

        yield Text(blocks.as_text(summaries.summarize(self), min(options.max_width, blocks.WIDTH)))
