"""A journal is judged by what its model does, and outlives copies, moves and upgrades."""

import configparser
import contextlib
import dataclasses
import datetime
import os
import shutil
import sqlite3
import subprocess
import sys
import time
import types
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simopt_rsm as so
from simopt_rsm.journal.description import describe
from simopt_rsm.journal.journal import read_journal
from simopt_rsm.study.loop.session import Execution, open_session

BOX = so.model({"a": so.Real(0, 10), "b": so.Real(0, 10)})
AT = {"a": 1.0, "b": 1.0}
FORMAT_1 = Path(__file__).parent / "format_1.db"
POSIX = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files and processes")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.db"


def refused(model, path, words):
    before = path.read_bytes()
    with pytest.raises(so.ProblemError, match=f"{words}.*verify=False"):
        so.evaluate(model, AT, journal=path)
    assert path.read_bytes() == before
    assert [each.name for each in path.parent.glob("study*")] == [path.name]


def test_a_changed_data_file_is_refused_with_both_values(path):
    data = path.with_name("price.txt")
    data.write_text("2")
    model = BOX(lambda a, b: a * float(data.read_text()))
    so.evaluate(model, AT, journal=path)
    data.write_text("3")
    refused(model, path, "'value' is 2.0 in the journal and 3.0 now")
    assert so.evaluate(model, AT, journal=path, verify=False)["value"].mean == 2
    data.unlink()
    refused(model, path, "succeeded in the journal and fails now: FileNotFoundError")


def test_a_changed_configuration_is_refused(path):
    config = configparser.ConfigParser({"rate": "1"})
    model = BOX(lambda rng, a, b: rng.exponential(config.getfloat("DEFAULT", "rate")))
    so.evaluate(model, AT, journal=path)
    config["DEFAULT"]["rate"] = "1.001"
    refused(model, path, "another model")


def test_swapped_parameters_are_seen_though_most_runs_cannot_show_them(path):
    points = [AT, {"a": 2, "b": 5}, *({"a": a, "b": a} for a in (1.1, 1.2, 1.3))]
    so.compare(BOX(lambda a, b: a - b), points, journal=path)
    refused(BOX(lambda b, a: b - a), path, "-3.0 in the journal and 3.0 now")


def test_rounding_is_no_change(path):
    first = so.evaluate(BOX(lambda a, b: {"x": a + 0.1 + 0.2, "gap": 0.0}), AT, journal=path)
    edited = BOX(lambda a, b: {"x": (a + 0.3) * (1 + 1e-14), "gap": 0.1 + 0.2 - 0.3})
    assert so.evaluate(edited, AT, journal=path) == first


def test_a_model_that_does_not_repeat_itself_resumes_unverified(path):
    model = BOX(lambda a, b: np.random.default_rng().random())
    first = so.evaluate(model, AT, journal=path)
    refused(model, path, "doesn't repeat itself")
    assert so.evaluate(model, AT, journal=path, verify=False) == first


def test_a_clock_among_the_responses_is_named_and_the_others_are_checked(path):
    def timed(price):
        return BOX(lambda a, b: {"cost": price * a, "clock": int.from_bytes(os.urandom(4))})

    first = so.evaluate(timed(1), AT, journal=path)
    with pytest.warns(so.StudyWarning, match="'clock'.*on trust"):
        assert so.evaluate(timed(1), AT, journal=path) == first
    refused(timed(2), path, "'cost' is 1.0 in the journal and 2.0 now")


@pytest.mark.filterwarnings("ignore:.*were avoided")
def test_a_failure_that_has_been_mended_is_not_replayed_in_silence(path):
    def study(limit):
        model = BOX(lambda a, b: (a - 6) ** 2 + b + 0 / (a < limit))
        return so.optimize(model, minimize="value", budget=150, on_error="avoid", journal=path)

    assert study(5.5).failures
    with pytest.warns(so.StudyWarning, match="failed then, and succeeds now"):
        study(11)


def test_the_checks_are_announced_and_outside_the_budget(path, capsys):
    calls = []
    model = BOX(lambda rng, a, b: calls.append(a) or a + b + rng.normal())
    options = {"minimize": "value", "budget": 80, "stop_early": False, "journal": path}
    first = so.optimize(model, **options)
    assert so.optimize(model, progress=True, **options).to_dict() == first.to_dict()
    assert len(calls) == first.runs + 3
    assert "Repeating 3 of the journal's runs" in capsys.readouterr().err
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute("UPDATE runs SET seconds = 60")
    so.optimize(model, **options)
    assert "in about 180 s. verify=False skips this" in capsys.readouterr().err


@dataclasses.dataclass
class Scenario:
    rate: float


class Plan:
    def __init__(self, rate):
        self.rate = rate


@pytest.mark.parametrize(
    "make",
    [
        float,
        Scenario,
        Plan,
        datetime.timedelta,
        lambda rate: {"kinds": {"a", "b"}, "rates": [1] * 99 + [rate]},
        lambda rate: np.append(np.ones(9999), rate),
        lambda rate: pd.DataFrame({"name": ["a"], "rate": [rate]}),
        lambda rate: types.SimpleNamespace(rate=rate),
    ],
)
def test_settings_count_by_value(make):
    def hashed(rate):
        model = BOX(lambda a, b, data: 0).fix(data=make(rate))
        return describe(model)["settings"]["data"]["hash"]

    assert hashed(2) == hashed(2) != hashed(3)


def test_a_journal_resumes_from_a_moved_folder(tmp_path):
    def study(folder):
        model = BOX(lambda a, b, data: a * float(data.read_text())).fix(data=folder / "price")
        return so.evaluate(model, AT, journal=folder / "study.db")

    (old := tmp_path / "old").mkdir()
    (old / "price").write_text("7")
    assert study(old) == study(old.rename(tmp_path / "new"))


def test_a_kill_during_the_upgrade_leaves_format_1(path):
    script = """if True:
        import os, sqlite3, sys, test_journal as t
        connect = sqlite3.connect
        def doomed(*arguments, **options):
            connection = connect(*arguments, **options)
            connection.set_trace_callback(lambda sql: "ADD chance" in sql and os._exit(9))
            return connection
        sqlite3.connect = doomed
        t.so.evaluate(t.model, t.AT, journal=sys.argv[1])"""

    def contents(file):
        with contextlib.closing(sqlite3.connect(file)) as connection:
            return connection.execute("PRAGMA user_version").fetchone()[0], *connection.iterdump()

    original = contents(shutil.copy(FORMAT_1, path))
    command = [sys.executable, "-c", script, path]
    assert subprocess.run(command, cwd=Path(__file__).parent).returncode == 9
    assert contents(path) == original
    command[2] = script.replace("ADD chance", "no such words")
    subprocess.run(command, cwd=Path(__file__).parent, check=True)
    assert (original[0], contents(path)[0]) == (1, 3)
    old = read_journal(FORMAT_1).runs
    assert read_journal(path).runs[: len(old)] == old


@POSIX
def test_a_copy_made_during_a_study_leaves_the_journal_locked(path):
    script = "import sqlite3, sys; sqlite3.connect(sys.argv[1], 0).execute('DELETE FROM runs')"
    model = BOX(lambda a, b: a)
    with open_session(model, Execution(budget=1, journal=path)):
        shutil.copy(path, path.with_name("backup.db"))
        with pytest.raises(so.ProblemError, match="in use"):
            so.evaluate(model, AT, journal=path)
        other = subprocess.run([sys.executable, "-c", script, path], capture_output=True)
        assert b"database is locked" in other.stderr


@POSIX
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_a_study_does_not_keep_the_lock(path):
    model = BOX(lambda a, b: a)
    with ProcessPoolExecutor(1, get_context("fork")) as executor:
        with open_session(model, Execution(budget=1, journal=path)):
            executor.submit(time.sleep, 0).result()
        assert so.evaluate(model, AT, journal=path)["value"].mean == 1


@POSIX
def test_a_path_that_begins_like_a_unc_path_names_no_host(path):
    so.evaluate(BOX(lambda a, b: a), AT, journal=f"/{path}")
    assert len(read_journal(f"/{path}").runs) == 30
