"""The report: one HTML file that loads nothing from outside."""

import base64
import importlib.resources
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from simopt_rsm.errors import ProblemError, warn
from simopt_rsm.problem.space import Space
from simopt_rsm.report.blocks import Block, Paragraph, Table, Verbatim, as_html, escape
from simopt_rsm.report.digits import count
from simopt_rsm.report.files import require_writable, writing
from simopt_rsm.report.summaries import response_table, summarize
from simopt_rsm.study.results import Calibration, Result, Setup, current_versions

_GENERATOR = '<meta name="generator" content="simopt-rsm">'
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_VERDICTS = Paragraph(
    "Verdicts.",
    '"Certified" means that fresh runs show the answer to be within the tolerance of the best '
    "settings nearby, and to miss no limit by more than its allowance; settings far away may be "
    'better still. "Rejected" means that they show the opposite, and "inconclusive" that they '
    "are too few to tell. Each speaks of the model, and is only as true of the world as that is.",
)
_LIMITS = Paragraph(
    "Limits.",
    "The margin is the room to spare, and is negative for a miss. A binding limit holds the "
    "answer back, a slack one does not, and an undecided one needs more runs.",
)


def save_result(result: Result, path: str | os.PathLike[str]) -> None:
    require_writable(path)
    is_fit = isinstance(result, Calibration)
    sections = {"": as_html(summarize(result)), "Plots": _figures(result)}
    if result.responses and not is_fit:
        sections["Every response at the answer"] = as_html(_responses(result))
    sections["How to read this"] = as_html([_VERDICTS, *[_LIMITS] * bool(result.constraints)])
    sections["How to repeat it"] = as_html(_recipe(result))
    _save(f"{'Calibration' if is_fit else 'Optimization'} of {result.setup.model}", sections, path)


def save_summary(value: object, model: str, command: str, path: str | os.PathLike[str]) -> None:
    """The report of a command that makes no search, and so has nothing to plot."""
    recipe: list[Block] = [Verbatim(command), _versions(current_versions())]
    _save(model, {"": as_html(summarize(value)), "How to repeat it": as_html(recipe)}, path)


def is_report(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _GENERATOR.encode() in file.read(1000)
    except OSError:
        return False


def _save(title: str, sections: Mapping[str, str], path: str | os.PathLike[str]) -> None:
    style = importlib.resources.files("simopt_rsm.report").joinpath("report.css").read_text("utf-8")
    body = "\n".join(
        f"<section>{heading and f'<h2>{heading}</h2>'}\n{content}\n</section>"
        for heading, content in sections.items()
        if content
    )
    with writing(path) as file:
        file.write(
            f'<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n{_GENERATOR}\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            f"<title>{escape(title)}</title>\n<style>\n{style}</style>\n</head>\n"
            f"<body>\n<h1>{escape(title)}</h1>\n{body}\n</body>\n</html>\n"
        )


def _figures(result: Result) -> str:
    """The plots. Without Matplotlib the rest is still worth having, after a night's runs."""
    try:
        from simopt_rsm.report.gallery import galleries
    except ProblemError as missing:
        warn(f"The report has no plots. {missing}")
        return as_html([Paragraph(text=str(missing))])
    parts = []
    for caption, pictures in galleries(result):
        images = "".join(
            f'<img alt="{escape(alt)}" src="data:image/svg+xml;base64,'
            f'{base64.b64encode(svg).decode()}">'
            for alt, svg in pictures
        )
        parts.append(f"<figure><figcaption>{caption.as_html()}</figcaption>{images}</figure>")
    return "\n".join(parts)


def _responses(result: Result) -> Iterator[Block]:
    text = f"From {count(result.objective.replications, 'fresh run')} at the end of the study."
    if result.certificate and result.setup.goal.limits:
        text += " The table of limits may differ a little, as it rests on the certificate's runs."
    yield Paragraph(text=text)
    yield response_table(result)


def _recipe(result: Result) -> Iterator[Block]:
    setup = result.setup
    yield Paragraph(
        text=f"The same model, call and versions give the same result. Seed: {setup.seed}."
    )
    if setup.command:
        yield Verbatim(setup.command)
    yield Verbatim(_call(result))
    yield _versions(setup.versions)
    rows = [
        (n, type(d).__name__, f"{d.low:.12g} to {d.high:.12g}") for n, d in setup.decisions.items()
    ]
    yield Table(("decision", "kind", "range"), rows)
    if fixed := _fixed(setup):
        yield Paragraph("Fixed in the model:", fixed)


def _call(result: Result) -> str:
    """The call in Python, with every option spelled out."""
    setup, goal = result.setup, result.setup.goal
    if isinstance(result, Calibration):
        name, aim = "calibrate", {"observed": repr(dict(result.observed))}
    else:
        sense = "minimize" if goal.objective.sign > 0 else "maximize"
        name, aim = "optimize", {sense: repr(goal.objective.text)}
    values = {
        "subject_to": [limit.text for limit in (*goal.limits, *goal.known)],
        "start": None if setup.start == _default_start(setup) else setup.start,
        "budget": setup.budget,
        "seed": setup.seed,
        "alpha": setup.alpha,
        **{n: v for n, v in setup.options.items() if (name, n) != ("calibrate", "certify")},
    }
    texts = aim | {n: repr(value) for n, value in values.items()} | {"solver": f"so.{setup.solver}"}
    lines = "".join(f"    {argument}={text},\n" for argument, text in texts.items())
    return f"so.{name}(\n    model,\n{lines})"


def _default_start(setup: Setup) -> dict[str, float]:
    initial = {name: decision.initial for name, decision in setup.decisions.items()}
    space = Space(setup.decisions, setup.goal.known, initial)
    return space.decode(space.start)


def _fixed(setup: Setup) -> str:
    return ", ".join(
        f"{name}={value!r}" for name, value in {**setup.pinned, **setup.settings}.items()
    )


def _versions(versions: Mapping[str, str]) -> Paragraph:
    return Paragraph("Versions:", ", ".join(f"{name} {each}" for name, each in versions.items()))
