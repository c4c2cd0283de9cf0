import csv
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import simopt_rsm as so
from simopt_rsm.cli import main
from simopt_rsm.results.stored import load_result

DELAYS = 1.5, 2, 3
LIMITS = [f"delay <= {each}" for each in DELAYS]
COST = "3 * cut + 2 * weld"
# The least cost is 5 + WEIGHT / delay.
WEIGHT = (np.sqrt(3) + 2) ** 2


@so.model({"cut": so.Real(1.2, 6), "weld": so.Real(1.2, 6)})
def line(rng, cut, weld):
    return {"delay": (1 / (cut - 1) + 2 / (weld - 1)) * rng.normal(1, 0.02)}


@pytest.fixture(scope="module")
def journal(tmp_path_factory):
    return tmp_path_factory.mktemp("frontier") / "study.db"


@pytest.fixture(scope="module")
def found(journal):
    return so.frontier(line, LIMITS, minimize=COST, journal=journal)


def test_each_point_is_certified_at_its_own_optimum_and_price(found):
    assert (len(found), found.limits) == (3, LIMITS)
    for result, delay, limit in zip(found, DELAYS, LIMITS, strict=True):
        assert result.certificate.verdict == "certified"
        assert result.objective.mean == pytest.approx(5 + WEIGHT / delay, rel=0.02)
        assert result.certificate.multipliers[limit] == pytest.approx(WEIGHT / delay**2, rel=0.15)


def test_a_search_starts_from_its_neighbour_and_no_two_share_a_seed(found):
    assert [each.setup.start for each in found[1:]] == [each.x for each in found[:-1]]
    seeds = [{run.seed for run in each.log} for each in found]
    assert len(set().union(*seeds)) == sum(map(len, seeds))


def test_the_plot_has_the_shadow_prices_as_slopes(found):
    ax = found.plot(Figure().add_subplot())
    ends = [each.get_xydata() for each in ax.lines if each.get_label() == "shadow price"]
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in ends]
    assert slopes == pytest.approx([-WEIGHT / delay**2 for delay in DELAYS], rel=0.15)


def test_it_prints_exports_and_comes_back_from_its_journal(found, journal, tmp_path):
    assert "3 of 3 points certified" in str(found)
    assert json.loads(json.dumps(found.to_dict()))["runs"] == found.runs
    assert str(load_result(journal)) == str(found)
    found.save_csv(tmp_path / "points.csv")
    with (tmp_path / "points.csv").open(encoding="utf-8-sig") as file:
        assert [row["limit"] for row in csv.DictReader(file)] == LIMITS
    found.save_report(tmp_path / "report.html")
    assert "so.frontier(" in (tmp_path / "report.html").read_text("utf-8")


def test_the_budget_is_for_all_points_and_shared_limits_hold_at_each():
    calls = []

    @so.model(line.decisions)
    def counted(rng, cut, weld):
        calls.append(weld)
        return line.function(rng, cut, weld)

    allowance = {"delay <= 2": 0.3}
    found = so.frontier(
        counted, LIMITS, minimize=COST, subject_to="weld <= 3", budget=200, allowance=allowance
    )
    assert len(calls) == found.runs <= 200
    assert max(calls) <= 3
    assert found[1].constraints["delay <= 2"].allowance == 0.3


def test_a_limit_out_of_reach_and_limits_on_sequences_and_other_responses():
    @so.model({"staff": so.Integer(1, 9, size=2)})
    def desk(rng, staff):
        return {"late": [6, 9] / staff * rng.normal(1, 0.01), "busy": 10 / sum(staff)}

    limits = ["late <= 0.1", "late <= 1.6", "busy <= 2.1"]
    found = so.frontier(desk, limits, minimize="sum(staff)", budget=2400)
    assert [each.feasible for each in found] == [False, True, True]
    assert [each.objective.mean for each in found[1:]] == [10, 5]
    assert "infeasible" in str(found)
    labels = found.plot(Figure().add_subplot()).get_xticklabels()
    assert [each.get_text() for each in labels] == limits


def test_ctrl_c_keeps_the_points_so_far():
    calls = iter(range(10**6))

    @so.model(line.decisions)
    def interrupted(rng, cut, weld):
        if next(calls) == 150:
            raise KeyboardInterrupt
        return line.function(rng, cut, weld)

    found = so.frontier(interrupted, LIMITS, minimize=COST, budget=300)
    assert [each.stop_reason for each in found] == ["budget", "interrupted"]
    assert "0 of 3 points certified" in str(found)


@pytest.mark.parametrize(
    ("limits", "options", "words"),
    [
        ("delay <= 2", {}, "a list of"),
        ([], {}, "a list of"),
        ([2, 5], {}, "2"),
        (["delay <= 2", "delay < "], {}, "delay <"),
        (LIMITS, {"budget": 20}, "each of the 3 limits"),
        (LIMITS, {"allowance": {"delay <= 4": 1}}, "delay <= 4"),
    ],
)
def test_a_wrong_call_is_refused_before_any_run(limits, options, words):
    never = so.model(line.decisions)(lambda cut, weld: 1 / 0)
    with pytest.raises(so.ProblemError, match=words):
        so.frontier(never, limits, minimize=COST, **options)


def test_the_command_line_takes_several_limits(capsys):
    limits = ["lead_time <= 2", "lead_time <= 4"]
    words = ["queue-lead-time", "--fix", "jobs=20", "--budget", "80", "--json", "--limits", *limits]
    assert main(["frontier", *words]) == 0
    assert json.loads(capsys.readouterr().out)["limits"] == limits


@pytest.mark.parametrize("certify", [True, False])
@pytest.mark.parametrize("runs", [0, 1, 3])
def test_a_frontier_that_was_cut_short_can_be_shown(tmp_path, certify, runs):
    made = []

    @so.model(line.decisions)
    def stopped(rng, cut, weld):
        if len(made) == runs:
            raise KeyboardInterrupt
        made.append(cut)
        return line.function(rng, cut, weld)

    cut_short = so.frontier(stopped, LIMITS, minimize=COST, certify=certify)
    assert LIMITS[0] in str(cut_short)
    [record] = cut_short.to_records()
    if runs < 2:
        assert (record["verdict"], record["value"]) == ("not tested", None)
        cut_short.save_report(tmp_path / "frontier.html")


def test_a_frontier_out_of_time_can_be_shown():
    cut_short = so.frontier(line, LIMITS, minimize=COST, certify=False, time_limit=1e-9)
    assert all(limit in str(cut_short) for limit in LIMITS)
