"""A word on the command line means what it means in a table of scenarios."""

import json

import pytest

from simopt_rsm.cli import main

MODEL = """
import simopt_rsm as so

@so.model({"open": so.Choice([True, False])})
def ward(open, bare=None, triage=True, label="x"):
    return {"off": [open, bare, triage, label].count(False), "text": label == "false"}
"""


@pytest.fixture
def evaluate(tmp_path):
    (file := tmp_path / "ward.py").write_text(MODEL)
    return lambda *words: main(["evaluate", str(file), "--json", "--replications", "2", *words])


@pytest.mark.parametrize(
    ("words", "off", "text"),
    [
        ("--at open=true --fix triage=false", 1, 0),
        ("--at open=true --fix triage=no bare=FALSE", 2, 0),
        ("--at open=false --fix triage=yes", 1, 0),
        ("--at open=true --fix label=false", 0, 1),
    ],
)
def test_a_word_is_read_by_what_its_parameter_takes(evaluate, capsys, words, off, text):
    assert evaluate(*words.split()) == 0
    responses = json.loads(capsys.readouterr().out)
    assert (responses["off"]["mean"], responses["text"]["mean"]) == (off, text)


def test_a_switch_refuses_other_words(evaluate, capsys):
    assert evaluate("--at", "open=true", "--fix", "triage=maybe") == 2
    assert "triage is a switch, but got 'maybe'" in capsys.readouterr().err
