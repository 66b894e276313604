"""Nobody is counted twice, and no real place is taken for a total. The flows are simulated."""

import numpy as np
import pandas as pd
import pytest
from support import SAMPLE, geow, geow_json, noted

import geospatial_w as gw
from geospatial_w.io.flows import reader as flow_reader

IDS = [f"{state}{county:03d}" for state in (12, 13) for county in range(1, 30, 2)]
LAYER = pd.DataFrame(index=pd.Index(IDS, name="GEOID"))


def gravity(seed=0, ids=IDS):
    """Towns of unlike sizes, whose flows fall with distance."""
    rng = np.random.default_rng(seed)
    xy = rng.random((len(ids), 2))
    size = rng.lognormal(0, 1, len(ids))
    apart = np.hypot(*(xy[:, None] - xy).T)
    workers = rng.poisson(3000 * np.outer(size, size) * np.exp(-8 * apart))
    pairs = pd.MultiIndex.from_product([ids, ids], names=["home", "work"])
    return pd.DataFrame({"workers": workers.ravel()}, pairs).query("workers > 0").reset_index()


CLEAN = gravity()


def summed(table, **codes):
    """Rows of totals, under the ids that `codes` give."""
    return table.assign(**codes).groupby(["home", "work"], as_index=False)["workers"].sum()


def rounded(table, unit):
    return table.assign(workers=(table["workers"] / unit).round().astype(int) * unit)


def assert_reads_as(table, right, areas=LAYER, **options):
    flows = gw.read_flows(table, areas=areas, **options)
    found = flows.to_frame().set_index(["home", "work"])["workers"].to_dict()
    assert found == right.query("workers > 0").set_index(["home", "work"])["workers"].to_dict()
    return flows


@pytest.fixture(params=["frame", "streamed"])
def given(request, tmp_path, monkeypatch):
    """Hands a table over as it is, or as a file that counts as large."""

    def save(table):
        monkeypatch.setattr(flow_reader, "STREAM_BYTES", 10)
        table.to_csv(tmp_path / "flows.csv", index=False)
        return tmp_path / "flows.csv"

    return save if request.param == "streamed" else lambda table: table


@pytest.mark.parametrize("areas", [LAYER, None], ids=["layer", "no layer"])
@pytest.mark.parametrize("unit", [1, 10, 100])
def test_totals_are_found_by_their_sums(unit, areas):
    by_home = pd.concat([CLEAN, summed(CLEAN, work="99999")])
    table = pd.concat([by_home, summed(by_home, home="99999")])
    flows = assert_reads_as(rounded(table, unit), rounded(CLEAN, unit), areas)
    assert "the workplace 99999 is the sum of others" in "".join(flows.notes)


@pytest.mark.parametrize("code", ["{}", "{}000", "region {}"])
def test_subtotals_beside_the_total(code, given):
    regions = CLEAN["work"].str[:2].map(code.format)
    table = pd.concat([CLEAN, summed(CLEAN, work=regions), summed(CLEAN, work="0")])
    assert_reads_as(given(rounded(table, 5)), rounded(CLEAN, 5))


@pytest.mark.parametrize("seed", range(3))
def test_regions_that_no_code_or_order_gives_away(seed):
    table = gravity(seed)
    regions = dict(zip(IDS, np.random.default_rng(seed).choice(list("ABC"), 30), strict=True))
    assert_reads_as(pd.concat([table, summed(table, work=table["work"].map(regions))]), table)


@pytest.mark.parametrize("mark", ["d", "(D)", -999, None])
def test_a_total_includes_what_is_suppressed(mark):
    small = CLEAN["workers"] < 20
    shown = CLEAN.assign(workers=CLEAN["workers"].astype(object).mask(small, mark))
    table = pd.concat([CLEAN[~small] if mark is None else shown, summed(CLEAN, work="99999")])
    assert_reads_as(table, CLEAN[~small])


def test_the_callers_frame_is_not_written_to():
    table = pd.DataFrame({"home": list("AAB"), "work": list("ABA"), "workers": [5.0, -999, 2]})
    assert gw.read_flows(table).workers == 7
    assert table["workers"].tolist() == [5, -999, 2]


def test_totals_are_found_by_their_names():
    totals = summed(CLEAN, work="96000").assign(workers=7, name="Total, US and abroad")
    assert_reads_as(pd.concat([CLEAN.assign(name="County " + CLEAN["work"]), totals]), CLEAN)


@pytest.mark.parametrize("seed", range(12))
def test_real_places_are_never_taken_for_totals(seed):
    table = rounded(gravity(seed), [1, 5, 50][seed % 3])
    assert_reads_as(table, table, None)
    few = LAYER.iloc[: 3 + seed]
    assert_reads_as(table[table["home"].isin(few.index)], table[table["home"].isin(few.index)], few)


def by_mode(total):
    car = np.random.default_rng(1).binomial(CLEAN["workers"], np.linspace(0.2, 0.9, len(CLEAN)))
    parts = {"car": car, "bus": CLEAN["workers"] - car, total: CLEAN["workers"]}
    return pd.concat([CLEAN.assign(mode=mode, workers=n) for mode, n in parts.items() if mode])


@pytest.mark.parametrize("total", ["Total", "All modes", "X", None])
def test_a_total_beside_its_parts(total, given):
    flows = assert_reads_as(given(by_mode(total)), CLEAN)
    assert "column mode" in "".join(flows.notes)
    assert not flows.cautions


@pytest.mark.parametrize("column", ["year", "Time", "release"])
@pytest.mark.usefixtures("flags")
def test_stacked_years_are_refused_until_one_is_chosen(column, given):
    years = [2011, 2021] if column != "Time" else [1, 2]
    table = pd.concat([gravity(1).assign(**{column: years[0]}), CLEAN.assign(**{column: years[1]})])
    with pytest.raises(gw.InputError, match=f'--flows-where "{column} = {years[1]}"'):
        gw.read_flows(given(table), areas=LAYER, count="workers")
    assert_reads_as(given(table), CLEAN, count="workers", flows_where=f"{column} = {years[1]}")


def test_margins_of_error_on_rows_of_their_own(given):
    margins = CLEAN.assign(output="Margin of Error", workers=11)
    assert_reads_as(given(pd.concat([CLEAN.assign(output="Estimate"), margins])), CLEAN)


def test_rows_that_were_pasted_twice(given):
    assert_reads_as(given(pd.concat([CLEAN, CLEAN.iloc[100:300]])), CLEAN)


def test_files_must_be_parts_of_one_table():
    first = CLEAN["home"] < "13"
    assert_reads_as([CLEAN[first], CLEAN[~first]], CLEAN)
    primary_jobs = CLEAN.assign(workers=CLEAN["workers"] * 9 // 10)
    with pytest.raises(gw.InputError, match="count workers twice"):
        gw.read_flows([CLEAN, primary_jobs], areas=LAYER)


@pytest.mark.usefixtures("flags")
def test_workplaces_that_are_no_places_are_named_and_can_be_dropped():
    at_home = pd.DataFrame({"home": IDS, "work": "Works at home", "workers": range(2000, 2030)})
    table = pd.concat([CLEAN, at_home])
    flows = gw.read_flows(table, areas=LAYER)
    share = at_home["workers"].sum() / table["workers"].sum()
    assert f"Works at home {share:.1%}" in "".join(flows.notes)
    assert "--drop-workplace 'Works at home'" in flows.cautions[0]
    assert not assert_reads_as(table, CLEAN, drop_workplace="works at home").cautions
    with pytest.raises(gw.InputError, match="no workplace 'Mars'"):
        gw.read_flows(table, areas=LAYER, drop_workplace="Mars")


def test_the_command_line_drops_workplaces_and_chooses_rows():
    options = ["--drop-workplace", "13121", "--drop-workplace", "13089"]
    notes = "".join(geow_json("check", *SAMPLE, *options, "--flows-where", "1 = 1")["notes"])
    dropped = notes.split("as asked")[1].split("were left out")[0]
    assert "13089" in dropped and "13121" in dropped
    assert "nope" in geow("check", *SAMPLE, "--flows-where", "nope = 1", status=2).stderr


def test_a_table_of_who_works_in_the_layer():
    layer = LAYER.iloc[:15]
    inflow = gw.read_flows(CLEAN[CLEAN["work"].isin(layer.index)], areas=layer)
    assert "only who works in the layer" in inflow.cautions[0]
    assert not gw.read_flows(CLEAN, areas=layer).cautions


def test_the_national_table_keeps_every_worker(nation):
    assert nation[1].workers == 140_843_659
    assert "sum" not in "".join(nation[1].notes)
    assert "suppressed" not in "".join(nation[1].notes)


def test_the_tax_offices_totals_and_subtotals(data):
    path = data / "flows/irs_co1011oga.xls"
    rows = pd.read_excel(path, header=None, skiprows=6).apply(pd.to_numeric, errors="coerce")
    rows = rows[rows[1] > 0]
    rows = rows[rows[2] < 96]
    by_region = rows[(rows[2] == 59) & (rows[3] > 0) & rows[6].notna()]
    subtotals = (rows[2] == 59) & (rows[3] == 0) & rows[1].isin(by_region[1])
    flows, notes = noted(gw.read_flows, path, count="Number of returns")
    assert flows.workers == rows.loc[~subtotals, 6].sum()
    assert "58000 (Other Flows - Same State)" in notes


def test_codes_with_names(data):
    path = data / "flows/ctpp_ca.csv"
    flows = gw.read_flows(path)
    assert flows.workers == pd.read_csv(path, thousands=",")["Workers_16p"].sum()
    assert "06037" in flows.homes
