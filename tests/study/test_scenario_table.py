"""Scenarios in every form reach the model alike, and faulty ones are refused with the cause."""

import itertools
import re
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import simopt_rsm as so
from simopt_rsm.study.scenario_list import ScenarioList
from simopt_rsm.study.scenario_table import read_entries

pytestmark = pytest.mark.filterwarnings("error::simopt_rsm.StudyWarning")


@so.model({"nurses": so.Integer(1, 9), "rule": so.Choice(["fifo", "shortest"], start="fifo")})
def clinic(rng, nurses, rule, open_at=8.5, triage=False, room="A"):
    return nurses


CLEAN = (
    "scenario,nurses,rule,open_at,triage,room\n"
    "today,3,,,,\nearly,3,fifo,7.25,,007\nCafé,4,shortest,,true,B\n"
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
USUAL = {"nurses": 3, "rule": "fifo", "open_at": 8.5, "triage": False, "room": "A"}
EXPECTED = {
    "today": USUAL,
    "early": USUAL | {"open_at": 7.25, "room": "007"},
    "Café": USUAL | {"nurses": 4, "rule": "shortest", "triage": True, "room": "B"},
}
SAVED = {
    **{code: CLEAN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "cp1252")},
    "European": EUROPEAN,
    "tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n"),
    "title": "sep=;\nPlans for 2027; by nurses\n\n" + EUROPEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "case": CLEAN.replace("open_at", " Open At").replace("short", "SHORT").replace("true", "TRUE"),
    "pandas": CLEAN.replace("scenario", "").replace(",3,", ",3.0,"),
    "notes": CLEAN.replace("\n", ",Remarks\n"),
    "comment": CLEAN + "# From the rota\n# Checked,,,,,\n",
    "split accents": CLEAN.replace("é", "e\u0301"),
    "yes": CLEAN.replace("true", "Yes"),
    **{title: CLEAN.replace("scenario", title) for title in ("Name", "id", "System", "Plan name")},
    "id and name": "".join(
        f"{n or 'ID'},{line}\n" for n, line in enumerate(CLEAN.replace("scenario", "name").split())
    ),
}


def read(scenarios, model=clinic):
    return ScenarioList.of(model, read_entries(scenarios, model)).values


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "plans.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("form", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(save, form):
    assert repr(read(save(SAVED[form]))) == repr(EXPECTED)


def test_frames_lists_and_dicts_read_like_the_file(save):
    frame = pd.read_csv(save(CLEAN), dtype={"room": str})
    records = [{"scenario": name, **x} for name, x in EXPECTED.items()]
    for form in frame, frame.set_index("scenario"), records, iter(records), EXPECTED:
        assert repr(read(form)) == repr(EXPECTED)


def test_whole_numbers_arrive_as_ints_and_case_tells_parameters_apart(save):
    model = so.model()(lambda s=1, S=2.0, **more: s)
    values = read(save('S,s,beds,shifts\n3,,4.0,"[1, 2]"\n4.0,5,,"[3]"\n'), model).values()
    expected = [{"S": 3, "s": 1, "beds": 4, "shifts": [1, 2]}, {"S": 4.0, "s": 5, "shifts": [3]}]
    assert [repr(sorted(x.items())) for x in values] == [repr(sorted(x.items())) for x in expected]
    assert repr(read(pd.DataFrame({"s": [None, 5], "S": 1}), model)["s=5, S=1"]["s"]) == "5"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "Plans\nscenario,nurse\na,3",
            "line 2: There is no parameter of clinic named 'nurse'. Did",
        ),
        ("nurse\n3", "Did you mean 'nurses'?"),
        ("nurses\n3\nfour", "line 3: nurses must be a plain number"),
        ("nurses\n3\n12", "line 3: The decision 'nurses' must lie within its bounds"),
        ("nurses,rule\n3,shortst", "line 2: There is no option for 'rule' named 'shortst'. Did"),
        ("nurses,rule\n,fifo", "line 2: every parameter needs a value, but 'nurses' has none"),
        ("nurses,open_at\n3,#DIV/0!", "line 2: open_at must be a plain number"),
        ("nurses;open_at\n3;1.250", "line 2: open_at is ambiguous"),
        ("nurses,triage\n3,ja", "line 2: triage must be true or false"),
        ("nurses,open_at\n3,(1.5)", "line 2: open_at must be a plain number"),
        ('nurses,open_at\n3,"(1,250)"', "line 2: open_at must be a plain number"),
        ("staff,rule\n3,fifo", "no parameter of clinic named 'staff'"),
        ("rul,nurses\nfifo,3", "Did you mean 'rule'?"),
        ("nurses,Nurses\n3,3", "line 1: the column 'nurses' is repeated"),
        ("nurses,,rule\n3,4,fifo", "line 2: column (2) has a value but no name"),
        ("nurses,open_at\n3,7,5", "line 2: there are more fields"),
        ("scenario,nurses\na,3\na,4", "line 3: each scenario needs a name of its own"),
        ("nurses\n", "there are no rows"),
        ("", "the header is missing"),
        ("nurses\n" + "3\n" * 10_001, "from 1 to 10,000 scenarios"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_faulty_file_is_refused_with_its_line_and_cause(save, content, message):
    with pytest.raises(so.ProblemError, match=re.escape(message)):
        read(save(content))


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ([], "but got none"),
        (7, "must be a dict of dicts"),
        ({"nurses": [2, 3]}, "use so.grid"),
        ([{"nurses": 3, "rng": 1}], "The library supplies"),
        ([{"nurses": 3, "open_at": np.nan}], "Scenario number 1: open_at must have a value"),
        (({"nurses": n} for n in itertools.count()), "from 1 to 10,000"),
        ("nowhere.csv", "Can't read nowhere.csv"),
    ],
)
def test_faulty_scenarios_are_refused(scenarios, message):
    with pytest.raises(so.ProblemError, match=message):
        read(scenarios)


def test_a_grid_has_every_combination():
    assert repr(so.grid(a=np.arange(2), b=["x"])) == "[{'a': 0, 'b': 'x'}, {'a': 1, 'b': 'x'}]"
    for values in {"a": "xy"}, {"a": []}, {}, {"a": range(10**9), "b": range(10**9)}:
        with pytest.raises(so.ProblemError):
            so.grid(**values)


def values_of(name, scenarios, function, decisions=None):
    return [each[name] for each in read(scenarios, so.model(decisions)(function)).values()]


def by_default(triage=False):
    return triage


def by_annotation(triage: bool):
    return triage


@pytest.mark.parametrize("words", [("yes", "no"), ("TRUE", "FALSE"), ("On", "Off"), ("Y", "N")])
@pytest.mark.parametrize(
    "model",
    [(by_default,), (by_annotation,), (lambda triage: 0, {"triage": so.Choice([False, True])})],
    ids=["default", "annotation", "choice"],
)
def test_a_switch_gets_true_or_false_from_any_table(save, words, model):
    records = [{"triage": each} for each in words]
    for form in save("\n".join(["triage", *words])), pd.DataFrame(records), records:
        assert repr(values_of("triage", form, *model)) == "[True, False]"


def test_a_no_stays_text_with_a_warning_unless_text_is_asked_for(save):
    def worded(triage: str):
        return triage

    for form in save("triage\nyes\nno"), pd.DataFrame({"triage": ["yes", "no"]}):
        with pytest.warns(so.StudyWarning, match="'no', which Python counts as true.*triage: bool"):
            assert values_of("triage", form, lambda triage: 0) == ["yes", "no"]
        assert values_of("triage", form, worded) == ["yes", "no"]


def test_text_in_python_changes_only_into_what_is_wanted():
    frame = pd.DataFrame({"beds": ["3", "none", "auto"]})
    assert values_of("beds", frame, lambda beds=1: 0) == [3, "none", "auto"]
    assert values_of("beds", frame, lambda beds: 0) == ["3", "none", "auto"]


@pytest.mark.parametrize(
    ("cell", "options", "meant"),
    [
        ("O+", ["O-", "A+"], None),
        ("B+", ["A", "B"], None),
        (">5 min", ["<5 min"], None),
        ("<=5", ["<5"], None),
        ("1-2", ["1.2", "1 2"], None),
        ("50%", ["50"], None),
        ("o+", ["O-", "O+"], "O+"),
        ("O\u2212", ["O-", "O+"], "O-"),
        ("> 5 Min", ["<5 min", ">5 min"], ">5 min"),
        ("First-come.", ["first_come"], "first_come"),
    ],
)
def test_an_options_signs_count(save, cell, options, meant):
    arguments = "group", save(f"group\n{cell}"), lambda group: 0, {"group": so.Choice(options)}
    if meant:
        assert values_of(*arguments) == [meant]
    else:
        with pytest.raises(so.ProblemError, match="There is no option"):
            values_of(*arguments)


@pytest.mark.parametrize("decisions", [None, {"code": so.Integer(0, 2**70)}])
def test_long_whole_numbers_keep_their_digits(save, decisions):
    codes = [2**53, 2**53 + 1, 2**64 + 1]
    path = save(f'code\n{codes[0]}\n{codes[1]}.0\n"{codes[2]:,}"'.replace(",", " "))
    assert values_of("code", path, lambda code: 0, decisions) == codes


def test_containers_are_read_as_in_python(save):
    cells = [(3, 4), [3, 4], {"a": 1}, {5}]
    path = save("route\n" + "\n".join(f'"{each}"' for each in cells))
    assert values_of("route", path, lambda route: 0) == cells
    assert values_of("route", pd.DataFrame({"route": ["(3, 4)"]}), lambda route=(): 0) == [(3, 4)]
    for cell in '"3,4"', '"[a, b]"':
        with pytest.raises(so.ProblemError, match="route must be written as in Python"):
            values_of("route", save(f"route\n{cell}"), lambda route=(1,): 0)


def test_a_decision_shows_what_a_mark_means(save):
    path = save("x;y\n1,250;3")
    assert values_of("x", path, lambda x, y: 0, {"x": so.Integer(0, 5000)}) == [1250]
    assert values_of("x", path, lambda x, y: 0, {"x": so.Real(0, 10)}) == [1.25]


@pytest.mark.parametrize(
    ("table", "kept", "warning"),
    [
        ("day,3 night,2 Total,5", "day night", "'Total' is the sum"),
        ("a,1 b,2 Day_total,3 c,1 d,1 Subtotal,2 Summe,5", "a b c d", "is the sum"),
        ("day,3 night,2 Total,9", "day night Total", "may sum up"),
        ("low,2 high,4 Average,3", "low high Average", "may sum up"),
        ("day,3 night,2 ,5", "day night nurses=5", "may sum up"),
        ("day,3 night,2 , From_the_rota,", "day night", "a note or a heading, so it was left"),
        ("Days:, day,3 *provisional,", "day", "a note or a heading, so it was left"),
        ("day,3 Nights, night,2", "day Nights night", "write - in a cell"),
        (",people day,3", "day", "looks like units"),
        ("Baseline, usual,- day,3", "Baseline usual day", None),
        ("day,3 night,2 both,5 total_closure,0", "day night both total_closure", None),
    ],
)
def test_rows_that_may_be_no_scenarios_are_told_of(save, recwarn, table, kept, warning):
    path = save("\n".join(["scenario,nurses", *table.split()]))
    frame = pd.read_csv(path, na_values="", keep_default_na=False)
    for form in path, frame:
        recwarn.clear()
        assert list(read(form, so.model()(lambda nurses=1: 0))) == kept.split()
        assert bool(recwarn) == bool(warning)
        assert all(warning in str(each.message) for each in recwarn)


def test_a_first_column_of_words_gives_the_names_with_a_warning(save):
    path = save("Wariant pracy,nurses\nday,3\nnight,2")
    for form in path, pd.read_csv(path):
        with pytest.warns(so.StudyWarning, match="taken for the scenarios' names"):
            assert list(read(form)) == ["day", "night"]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1250", ["Łódź", "Poznań"]),
        ("cp1251", ["Москва", "ночная смена"]),
        ("cp932", ["東京", "夜勤シフト"]),
        ("gbk", ["北京", "夜班"]),
        ("mac_roman", ["Café", "Zürich"]),
        ("cp1252", ["Crème", "España"]),
    ],
)
def test_names_in_a_code_page_are_read_with_a_warning(save, page, names):
    path = save("scenario;nurses\n{};3\n{};2".format(*names).encode(page))
    with pytest.warns(so.StudyWarning, match=f"line 2: .* a guess \\({page}\\)"):
        assert list(read(path)) == names


def test_a_name_that_two_code_pages_spell_is_told_of(save):
    with pytest.warns(so.StudyWarning, match="a guess .* 'Plzeò'. To be sure, save it as"):
        read(save("scenario;nurses\nPlzeň;3".encode("cp1250")))


def test_the_models_own_words_settle_the_code_page(save):
    path = save("rule\nčas".encode("cp1250"))
    assert values_of("rule", path, lambda rule: 0, {"rule": so.Choice(["čas"])}) == ["čas"]


def workbook(folder, *rows, change=lambda book: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(path := folder / "plans.xlsx")
    return path


def test_a_workbook_reads_like_the_file(tmp_path):
    def change(book):
        book.active.merge_cells("B4:B5")
        book.create_sheet("About", 0).append(["Plans", "for", "the", "new", "year", "in", "full"])

    path = workbook(
        tmp_path,
        ["Plans"],
        [],
        ["Name", "Nurses", "rule", "Open at", "triage", "room"],
        ["today", 3],
        ["early", None, "fifo", 7.25, False, "007"],
        ["Cafe\u0301", 4.0, "shortest", None, True, "B"],
        change=change,
    )
    assert repr(read(path)) == repr(EXPECTED)


def test_a_workbooks_numbers_are_never_ambiguous(tmp_path):
    path = workbook(tmp_path, ["x"], [1.234], ["2,5"])
    assert values_of("x", path, lambda x: 0) == [1.234, 2.5]


def test_a_formula_counts_by_its_saved_result(tmp_path):
    path = workbook(tmp_path, ["nurses", "open_at"], [3, "=A2*2"], [4, '=""'])
    with pytest.raises(so.ProblemError, match="row 2: open_at is a formula that was never"):
        read(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            text = re.sub(rb"(A2\*2</f>)<v ?(/>|></v>)", rb"\1<v>6</v>", old.read(name))
            new.writestr(name, text.replace(b'r="B3"', b'r="B3" t="str"'))
    assert [x["open_at"] for x in read(tmp_path / "saved.xlsx").values()] == [6, 8.5]


def test_a_second_sheet_of_plans_is_told_of(tmp_path):
    def change(book):
        book.active = book.copy_worksheet(book.active)
        book.active["A2"] = 4

    with pytest.warns(so.StudyWarning, match="'Sheet Copy' was read, but 'Sheet' has"):
        assert list(read(workbook(tmp_path, ["nurses"], [3], change=change))) == ["nurses=4"]


def test_a_workbook_without_the_extra_says_what_to_install(tmp_path, monkeypatch):
    path = workbook(tmp_path, ["nurses"], [3])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(so.ProblemError, match="pip install openpyxl"):
        read(path)
