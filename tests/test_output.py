"""A study keeps its own model's prints from the terminal, and no other thread's."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import scipy.optimize

import simopt_rsm as so
from simopt_rsm.problem.linear_program import solve_quietly


def test_another_threads_prints_arrive_during_a_run(capsys):
    with ThreadPoolExecutor(1) as other:

        def run():
            print("model")
            other.submit(print, "program").result()
            raise ValueError

        with pytest.raises(so.ModelError, match=r"last output:\nmodel$"):
            so.evaluate(so.model()(run), {})
    assert capsys.readouterr().out == "program\n"


def test_solves_that_overlap_leave_standard_output_alone(capfd, monkeypatch):
    both = threading.Barrier(2, timeout=60)
    monkeypatch.setattr(scipy.optimize, "milp", lambda _: (both.wait(), os.write(1, b"during ")))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(solve_quietly, [[1.0], [1.0]]))
    os.write(1, b"after")
    assert capfd.readouterr().out == "during during after"
