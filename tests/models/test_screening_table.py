"""Tables as people save them are read alike, and faulty ones are refused with line and cause."""

import re
from importlib import resources

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simopt_rsm as so
from simopt_rsm.models.screening import calibration
from simopt_rsm.models.screening_csv import MOST_BYTES
from simopt_rsm.models.screening_table import read_table

CLEAN = (resources.files("simopt_rsm.models") / "data" / "hip_derived.csv").read_text()
HEADER = "kind,screen,from_year,to_year,women,observed\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "counts.csv"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def each_row(change):
    return "\n".join(",".join(change(line.split(","))) for line in CLEAN.splitlines())


SAVED = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "code page": ("Dépistage\n" + CLEAN).encode("cp1252"),
    "Windows lines": CLEAN.replace("\n", "\r\n"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": each_row(lambda row: [f'"{each.replace(".", ",")}"' for each in row]),
    "thousands points": EUROPEAN.replace("20166", "20.166"),
    "thousands commas": CLEAN.replace("20166", '"20,166"'),
    "thousands spaces": CLEAN.replace("20166", "20\u202f166"),
    "capitals": CLEAN.upper(),
    "spaced names": CLEAN.replace("from_year", " From Year "),
    "column order": each_row(reversed),
    "row order": HEADER + "\n".join(CLEAN.splitlines()[:0:-1]),
    "other columns": each_row(lambda row: ["", *row, "note", ""]),
    "padded quotes": each_row(lambda row: [f' "{each}" ' for each in row]),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n"),
    "title": 'sep=;\n"HIP; women, by screen\n\n' + EUROPEAN,
    "comment": CLEAN + "# From the registry, 1984\n",
    "row in a comment": CLEAN + "# screen,5,,,100,3\n",
    "header again": CLEAN.replace("interval,1,0", HEADER + "interval,1,0"),
    "full stops": CLEAN.replace("interval", "Interval."),
    "marked blanks": CLEAN.replace(",,,", ",NA,NA,"),
    "all at once": ("Title\n\n" + EUROPEAN.upper().replace(";", "\t")).encode("utf-16"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(save, form):
    assert read_table(save(SAVED[form])) == read_table("hip")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + 'screen,1,,,"20,000",142', "line 2: women is ambiguous"),
        (HEADER + "screen,1,,,19.711,14", "line 2: women must be a whole number"),
        ((HEADER + "screen,1,,,19711,1.420").replace(",", ";"), "line 2: observed is ambiguous"),
        ("Title\n\n" + HEADER + "\nscreen,1,,,100,-3", "line 5: observed must not be negative"),
        (HEADER + "screen,1,,,100,nan", "line 2: observed must be a number"),
        (HEADER + "screen,1,,,100,1e999", "line 2: observed must be a number"),
        (HEADER + "screen,1,,,100", "line 2: observed must be a number, but got an empty field"),
        (HEADER + "screen,1,,,100,101", "line 2: observed must not exceed women"),
        (HEADER + "screen,1,,,0,0", "line 2: women must be a whole number above 0"),
        (HEADER + "screen,1,,,100,3,5", "line 2: there are more fields"),
        (HEADER + "screen,0,,,100,3", "line 2: screen must be a whole number from 1"),
        (HEADER + "screen,1,0,1,100,3", "line 2: to_year must be empty"),
        (HEADER + "interval,1,2,1,100,3", "line 2: to_year must be above from_year"),
        (HEADER + "interval,1,0,99,100,3", "and at most 40"),
        (HEADER + "Total,,,,100,3", "line 2: kind must be 'screen' or 'interval'"),
        (HEADER + 'screen,1,,,100,"3\nscreen,2,,,90,2', "line 2: the row is not CSV"),
        (CLEAN + "Screen,2,,,5,1", "line 20: the cell screen_2 is repeated from line 3"),
        (
            CLEAN + "interval,1,2,4,5,1",
            "line 20: the cell interval_1_2_4 overlaps the one on line 8",
        ),
        (each_row(reversed).replace("60.9325", "#N/A"), "line 2: observed must be a number"),
        ("Title\n" + CLEAN.replace("women", "n"), "line 2: the column 'women' is missing"),
        (each_row(lambda row: [*row, row[-1]]), "line 1: the column 'observed' is repeated"),
        (HEADER, "line 1: there are no rows"),
        ("", "line 1: the header is missing"),
        (b"PK\x03\x04", "Save it as CSV"),
        (b"\xd0\xcf\x11\xe0", "older or locked workbook"),
        (CLEAN.ljust(MOST_BYTES + 1), "at most 100,000 bytes"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_faulty_table_is_refused_with_its_line_and_cause(save, content, message):
    with pytest.raises(so.ProblemError, match=re.escape(message)):
        read_table(save(content))


@pytest.mark.parametrize(
    "written", [lambda n: f'"{n:,}"', lambda n: f"{n:,}".replace(",", ".")], ids=["comma", "point"]
)
def test_a_count_of_women_shows_its_thousands_mark(save, written):
    rows = [f"screen;1;;;{written(19711)};{written(1420)}", f"screen;2;;;{written(17000)};66"]
    cells = read_table(save(HEADER.replace(",", ";") + "\n".join(rows)))
    assert [(cell.women, cell.observed) for cell in cells] == [(19711, 1420), (17000, 66)]
    assert read_table(save(HEADER + 'screen,1,,,"19,711",142'))[0].women == 19711


@pytest.mark.parametrize(
    "content",
    [
        CLEAN + "Total,41,,,174000,263.2\n",
        CLEAN + "\nFrom the registry\n",
        CLEAN.replace("interval,1,0", "Interval cancers,,,,,\ninterval,1,0"),
        CLEAN.replace(HEADER, HEADER + ",round,years,years,n,n\n"),
    ],
    ids=["total", "footnote", "heading", "units"],
)
def test_a_row_that_is_no_cell_is_left_out_with_a_warning(save, content):
    with pytest.warns(so.StudyWarning, match="left out"):
        assert read_table(save(content)) == read_table("hip")


def test_a_workbook_reads_like_the_file(save, tmp_path):
    pd.read_csv(save(CLEAN)).to_excel(path := tmp_path / "counts.xlsx", startrow=2)
    assert read_table(path) == read_table("hip")


@pytest.mark.filterwarnings("ignore::simopt_rsm.StudyWarning")
@given(place=st.integers(0, len(CLEAN)), damage=st.binary(min_size=1, max_size=3))
def test_a_damaged_table_is_refused_or_keeps_all_its_rows(save, place, damage):
    content = CLEAN.encode()
    try:
        cells = read_table(save(content[:place] + damage + content[place:]))
    except so.ProblemError:
        return
    assert len(cells) == 18


def test_a_wrong_name_is_refused(tmp_path):
    with pytest.raises(so.ProblemError, match=r"'hip', 'cnbss2' or the path .* 'cnbss'"):
        calibration("cnbss")
    with pytest.raises(so.ProblemError, match="Give a CSV file"):
        calibration(tmp_path)


def test_a_users_table_gives_the_cells_and_the_note(save):
    model, observed, note = calibration(save(HEADER + "interval,2,0,0.5,900,1\nscreen,1,,,1000,4"))
    assert observed == {"screen_1": 4, "interval_2_0_0p5": 1}
    assert list(model.run({"incidence": 0.002, "sojourn_rate": 1, "sensitivity": 1})) == [*observed]
    assert note == "Counts from counts.csv."
