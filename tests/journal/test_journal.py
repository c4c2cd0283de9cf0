"""The journal reuses the runs that apply, refuses those that don't, and loses none."""

import contextlib
import math
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import simopt_rsm as so
from simopt_rsm.journal.journal import read_journal
from simopt_rsm.oracle.seeds import Purpose
from simopt_rsm.study.loop.session import Execution, open_session

DECISIONS = {"level": so.Real(0, 10), "staff": so.Integer(1, 5)}
AT = {"level": 1.0, "staff": 2}
CALLS = []
FORMAT_1 = Path(__file__).parent / "format_1.db"


def shop(rng, level, staff, price=1.0):
    CALLS.append(level)
    if level == 9:
        raise ValueError("too high")
    return {"cost": price * (level - 3) ** 2 + staff + rng.normal(), "idle": level or math.inf}


model = so.model(DECISIONS)(shop)


@pytest.fixture
def journal(tmp_path):
    """A journal of 30 runs, in a file whose name needs quoting."""
    path = tmp_path / "a study?#%.db"
    so.evaluate(model, AT, journal=path)
    CALLS.clear()
    return path


def sql(path, statement):
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(statement)


def test_a_larger_study_makes_only_the_new_runs(journal):
    longer = so.evaluate(model, AT, replications=40, journal=journal)
    assert len(CALLS) == 3 + 10
    assert longer == so.evaluate(model, AT, replications=40)
    assert [path.name for path in journal.parent.iterdir()] == [journal.name]


def test_a_search_resumes_and_a_larger_budget_reuses_its_runs(journal):
    def search(budget, **options):
        CALLS.clear()
        return so.optimize(
            model.fix(staff=1), minimize="cost", budget=budget, solver=so.Strong(), **options
        )

    path = journal.with_name("search.db")
    options = {"certify": False, "stop_early": False, "on_error": "avoid"}
    first = search(150, journal=path, **options)
    assert search(150, journal=path, **options).to_dict() == first.to_dict()
    assert len(CALLS) == 3
    larger = search(300, journal=path, **options)
    assert len(CALLS) < larger.runs - 20
    assert larger.to_dict() == search(300, **options).to_dict()


def run(journal, points, on_error="avoid"):
    execution = Execution(budget=9, journal=journal, on_error=on_error, verify=False)
    with open_session(model, execution) as session:
        return session.gate.run(Purpose.SEARCH, points, np.zeros(len(points), int), ["idle"])


def test_a_repeat_is_a_run_of_its_own(journal):
    run(journal, [AT])
    run(journal, [AT, AT, AT])
    assert len(CALLS) == 3


def test_failures_are_replayed_when_avoided_and_tried_again_when_raised(journal):
    points = [{"level": 9.0, "staff": 1}, {"level": 0.0, "staff": 1}]
    first = run(journal, points)
    assert all(each.failure for each in first)
    assert run(journal, points) == first
    assert len(CALLS) == 2
    with pytest.raises(so.ModelError, match="too high"):
        run(journal, points, on_error="raise")
    assert len(CALLS) == 3


def test_ctrl_c_keeps_finished_runs_and_leaves_the_gate_usable(tmp_path):
    @so.model(DECISIONS)
    def interrupted(level, staff):
        CALLS.append(level)
        if len(CALLS) == 4:
            raise KeyboardInterrupt
        return level

    CALLS.clear()
    path, output = tmp_path / "study.db", sys.stdout
    with open_session(interrupted, Execution(budget=20, journal=path)) as session:
        with pytest.raises(KeyboardInterrupt):
            session.gate.run(Purpose.SEARCH, [AT] * 9, np.arange(9), ())
        assert sys.stdout is output
        session.gate.run(Purpose.ESTIMATE, [AT] * 2, np.arange(2), ())
    assert [each.purpose for each in read_journal(path).runs] == 3 * ["search"] + 2 * ["estimate"]


def test_it_is_read_back_with_its_latest_result(journal):
    assert read_journal(journal).result is None
    with open_session(model, Execution(budget=1, journal=journal)) as session:
        session.save_result({"mean": 1})
        session.save_result({"mean": np.float64(2), "low": -math.inf})
    before = journal.read_bytes()
    contents = read_journal(journal)
    assert (contents.name, contents.decisions, contents.pinned) == ("shop", DECISIONS, {})
    assert contents.result == {"mean": 2, "low": None}
    assert len(contents.runs) == 30
    assert contents.runs[7].responses == model.run(AT, seed=contents.runs[7].seed)
    assert journal.read_bytes() == before


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (so.model(DECISIONS | {"level": so.Real(0, 20)})(shop), r"Real\(0, 10\) and is now Real"),
        (model.fix(staff=2), "pinned decision staff was not set and is now 2"),
        (model.fix(price=3), "fixed parameter price was not set and is now 3"),
        (so.model(DECISIONS, split_streams=True)(shop), "split_streams was False"),
        (
            so.model(DECISIONS)(lambda level, staff: 0),
            "'cost' is .* in the journal and missing now",
        ),
    ],
)
def test_another_model_is_refused_with_what_differs(journal, other, words):
    before = journal.read_bytes()
    with pytest.raises(so.ProblemError, match=f"{words}.*new file name"):
        so.evaluate(other, {name: AT[name] for name in other.decisions}, journal=journal)
    assert journal.read_bytes() == before


def test_a_model_that_never_ran_may_be_put_right(tmp_path):
    with pytest.raises(so.ModelError):
        so.evaluate(so.model(DECISIONS)(lambda level, staff: 1 / 0), AT, journal=tmp_path / "j")
    so.evaluate(model, AT, journal=tmp_path / "j")
    assert not any(each.failure for each in read_journal(tmp_path / "j").runs)


def test_state_that_changes_in_a_study_is_no_edit(tmp_path):
    class Simulation:
        calls = 0

        def run(self, level, staff, log):
            self.calls += 1
            log.append(level)
            return level

    simulation = Simulation()
    counted = so.model(DECISIONS)(simulation.run).fix(log=[])
    for _ in range(2):
        so.evaluate(counted, AT, journal=tmp_path / "study.db")
    assert simulation.calls == 30 + 3


def cut(size):
    return lambda path: path.write_bytes(path.read_bytes()[:size])


def other_database(path):
    path.unlink()
    sql(path, "CREATE TABLE runs (name)")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (cut(1), "not a journal"),
        (cut(60), "not a journal|truncated"),
        (cut(4096), "truncated"),
        (cut(-10), "truncated"),
        (lambda path: path.write_text("level,cost\n" * 99), "not a journal"),
        (other_database, "not a journal"),
        (lambda path: sql(path, "PRAGMA user_version = 4"), "newer format 4"),
        (lambda path: sql(path, "UPDATE runs SET responses = '[' WHERE id = 3"), "damaged"),
        (lambda path: sql(path, "DROP TABLE runs"), "damaged"),
    ],
)
def test_a_spoilt_file_is_explained_and_left_alone(journal, spoil, words):
    spoil(journal)
    before = journal.read_bytes()
    with pytest.raises(so.ProblemError, match=words):
        so.evaluate(model, AT, journal=journal)
    with pytest.raises(so.ProblemError, match=words):
        read_journal(journal)
    assert journal.read_bytes() == before


def test_a_read_only_journal_is_refused_but_can_be_read(journal):
    journal.chmod(0o444)
    with pytest.raises(so.ProblemError, match="read-only"):
        so.evaluate(model, AT, journal=journal)
    assert len(read_journal(journal).runs) == 30


def test_a_path_that_is_no_file_is_explained(tmp_path):
    for path in (tmp_path, tmp_path / "missing" / "study.db"):
        with pytest.raises(so.ProblemError, match="can't be opened"):
            so.evaluate(model, AT, journal=path)
        with pytest.raises(so.ProblemError, match="does not exist"):
            read_journal(path)


def test_a_journal_in_use_is_refused_here_and_in_another_process(journal):
    script = "import sys; from simopt_rsm.journal.journal import *; read_journal(sys.argv[1])"
    with open_session(model, Execution(budget=1, journal=journal)) as session:
        with pytest.raises(so.ProblemError, match="in use by another study"):
            so.evaluate(model, AT, journal=journal)
        other = subprocess.run([sys.executable, "-c", script, journal], capture_output=True)
        assert b"in use by another study" in other.stderr
        session.gate.run(Purpose.SEARCH, [AT], np.arange(1), ())
    assert len(read_journal(journal).runs) == 31


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file sizes")
def test_a_full_disk_stops_the_study_and_loses_only_the_last_run(journal):
    script = (
        "import resource, sys, test_journal as t\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))\n"
        "try: t.so.evaluate(t.model, t.AT, replications=200, journal=sys.argv[1])\n"
        "except t.so.Error as error: print(len(t.CALLS), error)"
    )
    command = [sys.executable, "-c", script, journal]
    printed = subprocess.check_output(command, cwd=Path(__file__).parent, text=True)
    assert "disk is full" in printed
    resumed = so.evaluate(model, AT, replications=200, journal=journal)
    assert len(CALLS) == 3 + 200 - 30 - (int(printed.split()[0]) - 3) + 1
    assert resumed == so.evaluate(model, AT, replications=200)


def test_a_journal_of_format_1_is_still_read_and_resumed(tmp_path):
    path = Path(shutil.copy(FORMAT_1, tmp_path))
    contents = read_journal(path)
    assert (contents.name, contents.decisions) == ("shop", DECISIONS)
    assert contents.result == {"x": AT}
    assert contents.runs[-2].failure == "ValueError: too high"
    assert contents.runs[-1].responses["idle"] == math.inf
    CALLS.clear()
    resumed = so.evaluate(model, AT, replications=6, journal=path)
    assert len(CALLS) == 3 + 1
    assert resumed == so.evaluate(model, AT, replications=6)
