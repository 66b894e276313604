"""What the user states about a table beats what would be guessed."""

import pandas as pd
import pytest
from support import geow, geow_json, grid, noted

import geospatial_w as gw

AREAS = grid(3, 3)
VALUES = [3, 1, 4, 1, 5, 9, 2, 6, 5]
ROWS = "".join(f"{name},{value}\n" for name, value in zip(AREAS.index, VALUES, strict=True))
FLOWS = "home,work,workers\n" + "".join(
    f"{home},{work},{1 + (3 * i + j) % 7}\n"
    for i, home in enumerate(AREAS.index)
    for j, work in enumerate(AREAS.index)
)


@pytest.fixture
def save(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    AREAS.to_parquet("a.parquet")

    def write(text, name="t.csv"):
        (tmp_path / name).write_text(text)
        return name

    return write


@pytest.mark.usefixtures("flags")
def test_header_rows(save):
    path = save("FIPS,x\n\nFIPS,y\n" + ROWS)
    assert gw.read_table(path, header=3)["y"].tolist() == VALUES
    assert gw.read_table(save(ROWS), header=0, id="column1")["column2"].tolist() == VALUES
    with pytest.raises(gw.InputError, match="nothing in row 40"):
        gw.read_table(path, header=40)
    with pytest.raises(gw.InputError, match="--header cannot be -1"):
        gw.read_table(path, header=-1)


@pytest.mark.parametrize(("character", "word"), [("^", "^"), ("\t", "tab"), ("~", "~")])
def test_separator(save, character, word):
    path = save(("FIPS,y\n" + ROWS).replace(",", character))
    assert gw.read_table(path, sep=word)["y"].tolist() == VALUES


def test_a_header_or_separator_spoils_no_other_table(save):
    run = ["moran", "a.parquet", "--var", "y", "-w", "w1", "--permutations", 9, "--data", "t.csv"]
    run += ["--flows", save(FLOWS, "f.csv")]
    save("FIPS,y\n" + ROWS)
    right = geow_json(*run)["results"]
    save(("FIPS,x\nkey,z\nFIPS,y\n" + ROWS).replace(",", "^"))
    answer = geow_json(*run, "--header", 3, "--sep", "^")
    assert answer["results"] == right
    assert any("--header 3 was applied to t.csv, and not to f.csv" in n for n in answer["notes"])
    assert geow_json(*run, "--header", "t.csv=3", "--sep", "t.csv=^")["results"] == right
    assert "Say which" in geow(*run, "--header", 6, "--sep", "^", status=2).stderr
    assert "names no table" in geow(*run, "--header", "u.csv=3", status=2).stderr


@pytest.mark.parametrize("missing", ["9,gone", [9, "GONE"]])
def test_stated_marks(save, missing):
    path = save("FIPS,y\n" + ROWS.replace(",4", ",gone").replace(",9", ",9.0"))
    assert gw.read_table(path, missing=missing)["y"].dropna().tolist() == [3, 1, 1, 5, 2, 6, 5]


@pytest.mark.parametrize("keyword", [{"recode": False}, {"no_recode": True}])
def test_no_recode(keyword):
    areas = grid(1, 2).set_axis(["46102", "01001"])
    rows = pd.DataFrame({"FIPS": [46113, 1001], "y": [1, 2]})
    table, notes = noted(gw.read_table, rows, areas=areas, **keyword)
    assert table["y"].to_dict() == {"01001": 2} and "recoded" not in notes


def test_rows_are_chosen_and_codes_joined(save):
    path = save("a,b,line,y\n1,1,1,10\n1,1,2,20\n1,2,1,11\n1,2,2,21\n13,1,2,7\n")
    table = gw.read_table(path, id="a,b", where="line = 2", state="AL")
    assert table["y"].to_dict() == {"01001": 20, "01002": 21}
    areas = gw.read_areas("a.parquet", data=path, data_id="a,b", data_where="line = 1")
    assert areas["y"].dropna().to_dict() == {"01001": 10, "01002": 11}
