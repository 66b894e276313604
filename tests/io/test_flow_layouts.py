"""Flow tables as they are laid out for the eye. The counts are made up."""

import numpy as np
import pandas as pd
import pytest

import geospatial_w as gw
from geospatial_w.io.flows import reader as flow_reader

TOWNS = ["Ash Vale", "Brook End", "Cold Harbour", "Dun Moor"]
COUNTS = np.array([[90, 12, 7, 3], [25, 140, 8, 6], [4, 31, 75, 19], [2, 9, 44, 210]])
MEN = COUNTS // np.array([2, 3, 4, 2])
SQUARE = pd.DataFrame(COUNTS, pd.Index(TOWNS, name="home"), pd.Index(TOWNS, name="work"))
LONG = SQUARE.stack().rename("workers")


def counts(source, ids=TOWNS, **options):
    flows = gw.read_flows(source, areas=pd.DataFrame(index=ids), **options)
    assert not flows.cautions
    return flows.counts.toarray().tolist()


def saved(folder, rows):
    (folder / "t.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return folder / "t.csv"


def test_merged_cells_as_pandas_writes_them(tmp_path):
    LONG.to_excel(tmp_path / "pairs.xlsx")
    assert counts(tmp_path / "pairs.xlsx") == COUNTS.tolist()
    assert counts(pd.read_excel(tmp_path / "pairs.xlsx", engine="openpyxl")) == COUNTS.tolist()
    men = pd.Series(MEN.ravel(), LONG.index)
    by_sex = pd.DataFrame({"men": men, "women": LONG - men, "total": LONG})
    by_sex.rename_axis(columns="sex").stack().rename("workers").to_excel(tmp_path / "sex.xlsx")
    assert counts(tmp_path / "sex.xlsx") == COUNTS.tolist()


@pytest.mark.parametrize("stream_bytes", [10, 10**6])
def test_a_home_on_a_row_of_its_own(tmp_path, monkeypatch, stream_bytes):
    monkeypatch.setattr(flow_reader, "STREAM_BYTES", stream_bytes)
    rows = [["home", "work", "workers"]]
    for home, flows in zip(TOWNS, COUNTS, strict=True):
        rows += [[home, "", flows.sum()], *(["", *flow] for flow in zip(TOWNS, flows, strict=True))]
    assert counts(saved(tmp_path, [*rows, ["", "", COUNTS.sum()]])) == COUNTS.tolist()


def test_blanks_that_mean_a_total_are_not_filled():
    pairs = LONG.reset_index()
    totals = pairs.groupby("work", as_index=False)["workers"].sum()
    assert counts(pd.concat([pairs, totals])) == COUNTS.tolist()
    one_each = pairs[pairs["home"] == pairs["work"]]
    table = pd.concat([one_each, one_each.assign(work=None)]).sort_index(kind="stable")
    assert counts(table[["work", "home", "workers"]]) == np.diag(np.diag(COUNTS)).tolist()


@pytest.mark.parametrize(("home", "work"), [("{}: {}", "{1}"), ("{} {} (home)", "{} {} (work)")])
def test_each_end_spells_its_places_in_its_own_way(home, work):
    codes = dict(zip(TOWNS, ["0114", "0115", "0117", "0120"], strict=True))
    table = LONG.reset_index()
    for end, form in (("home", home), ("work", work)):
        table[end] = [form.format(codes[town], town) for town in table[end]]
    assert counts(table, list(codes.values())) == COUNTS.tolist()
    assert gw.read_flows(table).counts.toarray().tolist() == COUNTS.tolist()


@pytest.mark.parametrize(
    "parts",
    [{"Estimate": COUNTS, "MOE": COUNTS // 9 + 3}, {"Men": MEN, "Women": COUNTS - MEN}],
    ids=["margins", "groups"],
)
def test_a_matrix_with_two_columns_for_each_place(tmp_path, parts):
    head = [["", *np.ravel([[town, ""] for town in TOWNS])], ["", *list(parts) * 4]]
    cells = np.stack(list(parts.values()), axis=2).reshape(4, 8)
    body = [[town, *row] for town, row in zip(TOWNS, cells, strict=True)]
    flows = gw.read_flows(saved(tmp_path, head + body), rows="home")
    assert flows.counts.toarray().tolist() == COUNTS.tolist()


def test_a_matrix_with_a_row_for_each_group(tmp_path):
    rows = [["", "sex", *TOWNS]]
    for town, men, everyone in zip(TOWNS, MEN, COUNTS, strict=True):
        rows += [[town, "men", *men], ["", "women", *(everyone - men)]]
    flows = gw.read_flows(saved(tmp_path, rows), rows="home")
    assert flows.counts.toarray().tolist() == COUNTS.tolist()


@pytest.mark.usefixtures("flags")
def test_matrices_of_two_years_side_by_side(tmp_path):
    rows = [["", 2011, "", "", "", 2021, "", "", ""], ["", *TOWNS, *TOWNS]]
    rows += [[town, *old, *new] for town, old, new in zip(TOWNS, MEN, COUNTS, strict=True)]
    path = saved(tmp_path, rows)
    with pytest.raises(gw.InputError, match='--flows-where "work_label1 = 2021"'):
        counts(path, rows="home")
    assert counts(path, rows="home", flows_where="work_label1 = 2021") == COUNTS.tolist()


def test_a_matrix_that_is_set_for_print(tmp_path):
    head = [["", "Place of work", "", "", "Place of work (continued)", ""]]
    head += [["", *TOWNS[:2], "", *TOWNS[2:]]]
    body = [[town, *row[:2], town, *row[2:]] for town, row in zip(TOWNS, COUNTS, strict=True)]
    path = saved(tmp_path, [*head, *body[:2], *head, *body[2:]])
    assert counts(path, rows="home") == COUNTS.tolist()


@pytest.mark.parametrize("headings", [["Ash.Vale", "Brook.End"], ["Vale", "End"]])
def test_headings_that_are_pieces_of_the_rows_names(tmp_path, headings):
    SQUARE.set_axis([*headings, *TOWNS[2:]], axis=1).to_csv(tmp_path / "t.csv")
    assert counts(tmp_path / "t.csv", rows="home") == COUNTS.tolist()


def test_columns_in_another_order_keep_their_own_names(tmp_path):
    names = ["New York", "York", *(f"Town {letter}" for letter in "ABCDEFGHIJ")]
    square = pd.DataFrame(np.random.default_rng(0).integers(1, 99, (12, 12)), names, names)
    square[["York", "New York", *names[2:]]].to_csv(tmp_path / "t.csv")
    assert counts(tmp_path / "t.csv", names, rows="home") == square.to_numpy().tolist()


def test_names_with_words_for_each_end(tmp_path):
    header = ["Town of destination", *(f'"{town}, town of destination"' for town in TOWNS)]
    rows = [[f'"{t}, town of origin {len(t) % 2}"', *n] for t, n in SQUARE.iterrows()]
    assert counts(saved(tmp_path, [header, *rows]), rows="home") == COUNTS.tolist()
    long = LONG.reset_index()
    assert counts(long.assign(work="Borough - " + long["work"].str.upper())) == COUNTS.tolist()


def test_words_that_tell_two_places_apart_are_kept():
    long = LONG.reset_index()
    both = pd.concat([long.assign(work=long["work"] + f", {state}") for state in ("Ohio", "Iowa")])
    with pytest.raises(gw.InputError, match="match no area"):
        counts(both.rename(columns={"home": "work", "work": "home"}))


@pytest.mark.parametrize("order", [1, -1])
def test_codes_in_the_rows_and_names_over_the_columns(tmp_path, order):
    codes = ["040", "010", "030", "020"]
    header = [*["Clave", "Lugar"][::order], *TOWNS[::-1]]
    rows = [[*[codes[k], TOWNS[k]][::order], *COUNTS[k, ::-1]] for k in range(4)]
    assert counts(saved(tmp_path, [header, *rows]), codes, rows="home") == COUNTS.tolist()


def test_the_numbers_of_a_matrix_s_rows_are_no_codes(tmp_path):
    rows = [[k + 1, TOWNS[k], *COUNTS[k]] for k in range(4)]
    with pytest.raises(gw.InputError, match="match no area"):
        counts(saved(tmp_path, [["No", "Town", *TOWNS], *rows]), list("1234"), rows="home")


def test_a_place_that_is_spelled_otherwise_as_a_workplace():
    long = LONG.reset_index().replace({"work": {"Dun Moor": "Dunmoor"}})
    flows = gw.read_flows(long, areas=pd.DataFrame(index=TOWNS))
    assert "Dun Moor to Dunmoor" in flows.cautions[0]
