import gzip

import numpy as np
import pandas as pd
import pytest
import xlwt
from openpyxl import Workbook
from support import grid, noted

import geospatial_w as gw
from geospatial_w.io.flows import reader as flow_reader

AREAS = grid(1, 3).set_axis(pd.Index(["01001", "01003", "46102"], name="GEOID"))
ROWS = [
    ("01", "001", "001", "001", 1200),
    ("01", "001", "001", "003", 34),
    ("01", "001", "013", "121", 5),
    ("01", "003", "001", "001", 2345),
    ("01", "003", "301", "000", 7),
    ("46", "113", "001", "003", 8),
]
CLEAN = {
    ("01001", "01001"): 1200,
    ("01001", "01003"): 34,
    ("01001", "13121"): 5,
    ("01003", "01001"): 2345,
    ("01003", "Canada"): 7,
    ("46102", "01003"): 8,
}
LONG = "home,work,workers\n" + "".join(f"{h},{w},{n}\n" for (h, w), n in CLEAN.items())
CODES = ["State FIPS Code", "County FIPS Code"]
NAMES = ["State Name", "County Name"]


def pairs(source, areas=AREAS, **options):
    return {
        (h, w): n for h, w, n in gw.read_flows(source, areas=areas, **options).to_frame().to_numpy()
    }


def workbook(path, rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def abroad(state, county):
    return (
        (None, None, "Canada", None) if state == "301" else (state, county, "A State", "A County")
    )


@pytest.fixture(params=["whole", "streamed"])
def both_ways(request, monkeypatch):
    if request.param == "streamed":
        monkeypatch.setattr(flow_reader, "STREAM_BYTES", 10)


@pytest.mark.parametrize("titles", [3, 6])
def test_acs_from_2013_on(tmp_path, titles):
    head = (
        [["Table 1. Residence County to Workplace County Commuting Flows"]]
        + [["For more information, see the site."]] * titles
        + [[]]
    )
    head += [
        ["Residence", *[None] * 3, "Place of Work", *[None] * 3, "Commuting Flow"],
        [*CODES, *NAMES] * 2 + ["Workers in Commuting Flow", "Margin of Error"],
    ]
    body = [[s, c, "A State", "A County", *abroad(ws, wc), n, 11] for s, c, ws, wc, n in ROWS]
    path = workbook(
        tmp_path / "table1.xlsx",
        [*head, *body, [], ["Note: see the methods."], ["Source: a survey, 2016-2020."]],
    )
    found, notes = noted(pairs, path)
    assert found == CLEAN
    assert "46113 to 46102" in notes
    assert "3 of 3 areas and 3,599 of 3,599 workers" in notes


@pytest.mark.parametrize("groups", [True, False])
def test_acs_2010(tmp_path, groups):
    head = [
        ["Table 1. Residence County to Workplace County Flows for the United States: 2006-2010"],
        ["Sorted by Residence"],
        [],
    ]
    head += [
        ["Residence", None, "Workplace", None, "Workers", None, "Residence", None, "Workplace"]
    ] * groups
    head += [
        [
            *CODES,
            *CODES,
            "Number",
            "MOE",
            "State",
            "County",
            "State/U.S. Island Area/Foreign Country",
            "County",
        ]
    ]
    body = [[*row, 11, "A State", "A County", *abroad(*row[2:4])[2:]] for row in ROWS]
    assert pairs(workbook(tmp_path / "t.xlsx", [*head, *body, ["Source: a survey."]])) == CLEAN


def test_acs_minor_civil_divisions(tmp_path):
    side = [*CODES, "Minor Civil Division FIPS Code", *NAMES, "Minor Civil Division Name"]
    head = [
        ["Table 3. Residence MCD/County to Workplace MCD/County Commuting Flows"],
        ["Residence", *[None] * 5, "Place of Work", *[None] * 5, "Commuting Flow"],
        [*side, *side, "Workers in Commuting Flow", "Margin of Error"],
    ]
    rows = [
        ("09", "001", "04720", "009", "001", "08070", 10),
        ("09", "001", "04720", "034", "003", None, 4),
        ("09", "001", "08070", "009", "001", "04720", 6),
        ("01", "001", None, "001", "001", None, 99),
    ]
    path = workbook(
        tmp_path / "table3.xlsx",
        head + [[*r[:3], "S", "C", "T", *r[3:6], "S", "C", "T", r[6], 1] for r in rows],
    )
    towns = grid(1, 2).set_axis(pd.Index(["0900104720", "0900108070"], name="GEOID"))
    assert pairs(path, towns) == {
        ("0900104720", "0900108070"): 10,
        ("0900104720", "34003"): 4,
        ("0900108070", "0900104720"): 6,
    }
    counties = towns.set_axis(pd.Index(["09001", "01001"], name="GEOID"))
    assert pairs(path, counties) == {
        ("09001", "09001"): 16,
        ("09001", "34003"): 4,
        ("01001", "01001"): 99,
    }


def test_census_2000(tmp_path):
    lines = [
        f"{s} {c} 5240 9999 {'Doña Ana Co. NM':<40} {ws} {wc} 5240 9999 {'Some Co. AL':<40} {n:>7}"
        for s, c, ws, wc, n in ROWS
    ]
    (tmp_path / "2KRESCO_AL.txt").write_bytes("\r\n".join(lines).encode("latin-1"))
    assert pairs(tmp_path / "2KRESCO_AL.txt") == CLEAN
    book = xlwt.Workbook()
    sheet = book.add_sheet("flows")
    header = [
        f"{side} {part}"
        for side in ("Res", "Work")
        for part in ("State", "County", "(C)MSA", "PMSA", "Name")
    ] + ["Count"]
    rows = [["Residence County to Workplace County Flows"], ["Sorted by residence"], [], [], header]
    for r, row in enumerate(
        rows
        + [
            [s, c, "5240", "9999", "A Co.", ws, wc, "5240", "9999", "B Co.", n]
            for s, c, ws, wc, n in ROWS
        ]
    ):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell)
    book.save(tmp_path / "2KRESCO_AL.xls")
    assert pairs(tmp_path / "2KRESCO_AL.xls") == CLEAN


def test_lodes_main_and_aux_are_summed_to_the_layer(tmp_path, both_ways):
    parts = {
        "main": [
            "010010201001000,010010201001001,3,1",
            "010030101001000,010010201002000,4,2",
            "010030101001005,010010202001000,1,1",
            "010010201001000,010030101001000,2,1",
        ],
        "aux": ["131210001001000,010010201001001,5,5", "131210002001000,010010201001001,1,1"],
    }
    for name, rows in parts.items():
        (tmp_path / f"{name}.csv.gz").write_bytes(
            gzip.compress("\n".join(["w_geocode,h_geocode,S000,SA01", *rows]).encode())
        )
    files = [tmp_path / f"{name}.csv.gz" for name in parts]
    assert pairs(files) == {
        ("01001", "01001"): 3,
        ("01001", "01003"): 5,
        ("01001", "13121"): 6,
        ("01003", "01001"): 2,
    }
    assert pairs(files, count="SA01")["01001", "01003"] == 3
    tracts = AREAS.set_axis(pd.Index(["01001020100", "01001020200", "01003010100"], name="GEOID"))
    assert pairs(files, tracts)["01001020100", "13121000100"] == 5


@pytest.mark.parametrize(
    "content",
    [
        LONG.encode("utf-8-sig"),
        LONG.replace(",", "\t").encode("utf-16"),
        LONG.replace("\n", "\r").encode(),
        LONG.replace(",", ";").replace("1200", "1.200,0").encode(),
        LONG.replace("2345", '"2,345"').encode(),
        LONG.replace("\n0", "\n").replace(",0", ",").encode(),
        LONG.replace("01001,01003,34", "01001,01003,30\n1001,1003,4").encode(),
        f"Flows of workers\n\n{LONG}Total,,3599\nSource: our survey\n".encode(),
        (LONG + "home,work,workers\n01003,01003,(X)\n").encode(),
    ],
)
def test_files_as_people_save_them(tmp_path, content, both_ways):
    (tmp_path / "f.csv").write_bytes(content)
    assert pairs(tmp_path / "f.csv") == CLEAN


@pytest.mark.usefixtures("flags")
def test_frames_parquet_and_matrices(tmp_path, both_ways):
    long = pd.DataFrame([(*pair, n) for pair, n in CLEAN.items()], columns=["a", "b", "n"])
    long.to_parquet(tmp_path / "f.parquet")
    square = long.pivot(index="a", columns="b", values="n").fillna(0)
    square.T.to_csv(tmp_path / "m.csv")
    assert (
        pairs(long, home="a", work="b")
        == pairs(tmp_path / "f.parquet", home="a", work="b")
        == CLEAN
    )
    assert pairs(square, rows="home") == pairs(tmp_path / "m.csv", rows="work") == CLEAN
    for source in (long, tmp_path / "m.csv"):
        with pytest.raises(gw.InputError, match="--rows home"):
            pairs(source)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (",34|,-34", "negative"),
        (",34|,many", "not a number"),
        (",2345|,2.345", "--decimal"),
        ("home,work|from,to", "--home"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_faulty_counts_and_headers(tmp_path, change, message, both_ways):
    (tmp_path / "f.csv").write_text(LONG.replace(*change.split("|")))
    with pytest.raises(gw.InputError, match=message):
        pairs(tmp_path / "f.csv")


def test_mergers_add_and_a_crosswalk_shares(tmp_path):
    table = pd.DataFrame(
        {"home": ["51515", "51019", "02261"], "work": ["51680"] * 3, "workers": [5, 7, 100]}
    )
    areas = AREAS.set_axis(pd.Index(["51019", "02063", "02066"], name="GEOID"))
    with pytest.raises(gw.InputError, match=r"plain contiguity.*02261 was split"):
        pairs(table, areas)
    (tmp_path / "x.csv").write_text("old,new,share\n02261,02063,0.7\n02261,02066,0.3\n")
    assert pairs(table, areas, crosswalk=tmp_path / "x.csv") == pytest.approx(
        {("51019", "51680"): 12, ("02063", "51680"): 70, ("02066", "51680"): 30}
    )
    (tmp_path / "x.csv").write_text("old,new\n02261,02063\n02261,02066\n")
    with pytest.raises(gw.InputError, match="several areas"):
        pairs(table, areas, crosswalk=tmp_path / "x.csv")


@pytest.mark.parametrize(
    ("theirs", "ours", "message"),
    [
        ("09110", "09001", "planning regions"),
        ("01001", "01001020100", "different levels"),
        ("01001020500", "01001020501", "2010 tracts"),
    ],
)
def test_a_poor_match_is_diagnosed(theirs, ours, message):
    with pytest.raises(gw.InputError, match=message):
        pairs(
            pd.DataFrame({"home": [theirs], "work": [theirs], "workers": [5]}),
            grid(1, 1).set_axis([ours]),
        )


def test_dc_lodes(data, both_ways):
    path = data / "lodes/dc_od_main_JT00_2023.csv.gz"
    flows, notes = noted(
        gw.read_flows, path, areas=gw.read_areas(data / "lodes/Census_Tracts_in_2020.shp")
    )
    raw = pd.read_csv(path, dtype={"w_geocode": str, "h_geocode": str})
    expected = raw.groupby([raw["h_geocode"].str[:11], raw["w_geocode"].str[:11]])["S000"].sum()
    assert flows.to_frame().set_index(["home", "work"])["workers"].to_dict() == expected.to_dict()
    assert "206 of 206" in notes
    notes = noted(
        gw.read_flows, path, areas=gw.read_areas(data / "lodes/dc_tracts_2010vintage.geojson")
    )[1]
    assert "matched 154" in notes
    assert "2010 tracts meet 2020" in notes


def test_the_other_real_tables(data, florida, nation, both_ways):
    communes = gw.read_areas(data / "paris/MGP_communes.shp", id="IDCOM")
    raw = pd.read_csv(
        data / "paris/MOBPRO_IDF2015.csv", sep=";", encoding="latin-1", dtype={"CODGEO": str}
    )
    count = next(name for name in raw if name.startswith("NBFLUX"))
    paris = gw.read_flows(data / "paris/MOBPRO_IDF2015.csv", areas=communes)
    assert paris.workers == pytest.approx(
        pd.to_numeric(raw[count].astype(str).str.replace(",", "."))[
            raw["CODGEO"].isin(communes.index)
        ].sum()
    )
    new_york = gw.read_areas(data / "counties/NY_counties_2011.geojson", id="tile_id")
    assert (
        gw.read_flows(data / "flows/NY_commuting_flows_2011.csv", areas=new_york).workers
        == pd.read_csv(data / "flows/NY_commuting_flows_2011.csv").iloc[:, 0].sum()
    )
    assert (
        "No flows from 12087"
        in noted(gw.read_flows, data / "flows/census2000_counties.csv", areas=florida[0])[1]
    )
    again = gw.read_flows(data / "flows/jtw2009_2013.csv", areas=nation[0])
    assert np.array_equal(again.counts.data, nation[1].counts.data)


def test_connecticuts_crosswalk(data):
    old = gw.read_areas(data / "connecticut/townct_37800_0000_2010_s100_census_1_shp_wgs84.shp")
    new = gw.read_areas(data / "connecticut/ct-towns-2024-census.geojson")
    table = pd.DataFrame({"home": old.index, "work": old.index[::-1], "workers": 10})
    with pytest.raises(gw.InputError, match="planning regions"):
        gw.read_flows(table, areas=new)
    flows = gw.read_flows(
        table, areas=new, crosswalk=data / "connecticut/ct_cou_to_cousub_crosswalk.xlsx"
    )
    assert (flows.by_area()["workers"] == 10).sum() >= 169
