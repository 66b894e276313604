"""Weights files as other programs write them, and ours as those programs need them."""

import struct

import cases
import libpysal
import numpy as np
import pandas as pd
import pyogrio
import pytest
import scipy.io
from scipy import sparse
from support import dense, geow, geow_json, graph_of, grid, noted

import geospatial_w as gw
from geospatial_w.io.weights.formats import WRITERS

AREAS = grid(2, 2)
IDS = list(AREAS.index)
ROOK = np.array([[0, 1, 1, 0], [1, 0, 0, 1], [1, 0, 0, 1], [0, 1, 1, 0]])
LOPSIDED = np.array([[0, 2, 3, 0], [1, 0, 0, 1], [0, 0, 0, 5], [0, 4, 1, 0]])
TRACTS = ["01001020100", "01001020200", "11001000101", "11001000102"]


def lines(template, values=LOPSIDED):
    """A line for each link, from its rows i and j, its ids a and b, and its weight w."""
    return "".join(
        template.format(i=i + 1, j=j + 1, a=IDS[i], b=IDS[j], w=values[i, j]) + "\n"
        for i, j in np.argwhere(values)
    )


def rows(separator):
    return "".join(separator.join(map(str, row)) + "\n" for row in LOPSIDED)


def named_once():
    """Each area is named beside itself, and its neighbours follow under blank cells."""
    return "".join(
        f'"Area {name}, AL"\t{name}\t"Area {name}, AL"\t{name}\n'
        + "".join(f'\t\t"Area {IDS[j]}, AL"\t{IDS[j]}\n' for j in np.flatnonzero(row))
        for name, row in zip(IDS, LOPSIDED, strict=True)
    )


LINKS = LOPSIDED > 0
TEXTS = {
    "flag.gwt": ("1 4 areas GEOID\n" + lines("{a} {b} {w}"), LOPSIDED),
    "quoted.gwt": ("0 4 'my areas' 'GEOID'\n" + lines("{a} {b} {w}"), LOPSIDED),
    "flag.gal": ("1 4 a GEOID\n1001 1\n1002\n1002 0\n1003 0\n1004 0\n", np.diag([1, 0, 0], 1)),
    "arcgis.txt": ("GEOID\n" + lines("{a} {b} {w}"), LOPSIDED),
    "arcgis.csv": ("OID,Field1,MYID,NID,WEIGHT\n" + lines("{i}{j},0,{a},{b},{w}"), LOPSIDED),
    "noid.txt": ("4\n" + rows(" "), LOPSIDED),
    "stata.csv": ("v1,v2,v3,v4\n" + rows(","), LOPSIDED),
    "square.txt": (rows("\t"), LOPSIDED),
    "square.dat": (rows("  "), LOPSIDED),
    "spconvert.dat": (lines("   {i:.7e}   {j:.7e}   {w:.7e}"), LOPSIDED),
    "inla.adj": ("4\n1 2 2 3\n2 2 1 4\n3 1 4\n4 2 2 3\n", LINKS),
    "inla.txt": ("4\n1 2 2 3\n2 2 1 4\n3 1 4\n4 2 2 3\n", LINKS),
    "nlist.txt": ("4\n1 2 3\n2 1 4\n3 4\n4 2 3\n", LINKS),
    "census2010.txt": (named_once(), LINKS),
    "census.txt": (
        "County Name|County GEOID|Neighbor Name|Neighbor GEOID|Length\n"
        + lines("C{i}, AL|{a}|C{j}, AL|{b}|{w}", LOPSIDED + np.eye(4, dtype=int)),
        LINKS,
    ),
    "neighbour_first.csv": (
        "fipsneighbor,state,name,fipscounty\n" + lines("{b},1,A {i},{a}"),
        LINKS,
    ),
}


@pytest.mark.parametrize("name", TEXTS)
def test_layouts_of_text(tmp_path, name):
    text, expected = TEXTS[name]
    (tmp_path / name).write_text(text)
    assert (dense(gw.read_weights(tmp_path / name, areas=AREAS)) == expected).all()


def test_a_column_that_may_be_the_weight_is_not_ignored(tmp_path):
    (tmp_path / "w.csv").write_text("home,work,name,workers\n" + lines("{a},{b},A {i},{w}"))
    with pytest.raises(gw.InputError, match="focal, neighbor and weight"):
        gw.read_weights(tmp_path / "w.csv")


def test_arcgis_tables_are_tied_to_the_column_that_they_name(tmp_path):
    areas = AREAS.assign(MYID=[4, 3, 2, 1])
    i, j = np.nonzero(LOPSIDED)
    table = pd.DataFrame({"Field1": 0, "MYID": 4 - i, "NID": 4 - j, "WEIGHT": LOPSIDED[i, j]})
    pyogrio.write_dataframe(table, tmp_path / "w.dbf", driver="ESRI Shapefile")
    assert (
        dense(gw.build_weights(areas, str(tmp_path / "w.dbf"), transform="none")) == LOPSIDED
    ).all()
    table, binary = (
        gw.read_weights(cases.EXAMPLES / name)
        for name in ("arcgis/arcgis_ohio.dbf", "wmat/ohio.swm")
    )
    assert (dense(table, binary.unique_ids) == dense(binary)).all()


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_matlab_version_4(tmp_path, form):
    scipy.io.savemat(tmp_path / "w.mat", {"W": form(LOPSIDED.astype(float))}, format="4")
    assert (dense(gw.read_weights(tmp_path / "w.mat")) == LOPSIDED).all()


@pytest.mark.parametrize("start", [b"MATLAB 7.3 MAT-file", b"# Created by Octave 8.4"])
def test_other_mat_files_name_the_remedy(tmp_path, start):
    (tmp_path / "w.mat").write_bytes(start.ljust(600))
    with pytest.raises(gw.InputError, match="'-v7'"):
        gw.read_weights(tmp_path / "w.mat")


def test_points_at_one_place_stay_neighbours(tmp_path):
    path = tmp_path / "w.gwt"
    distances = 50 * ROOK
    distances[0, 1] = distances[1, 0] = -1
    path.write_text("0 4 a GEOID\n" + lines("{a} {b} {w}", distances).replace("-1", "0"))
    geow("convert", path, tmp_path / "w.gal")
    geow("convert", f"binary:{path}", tmp_path / "w.mtx")
    for name in ("w.gal", "w.mtx"):
        assert (dense(gw.read_weights(tmp_path / name), IDS) == ROOK).all()
    links, notes = noted(gw.build_weights, AREAS, f"binary:{path}", transform="none")
    assert (dense(links) == ROOK).all() and notes == ""
    answer = geow_json("convert", path, tmp_path / "w.csv")
    assert answer["links"] == 6
    assert "2 links of value 0" in answer["cautions"][0]


def test_tract_ids_are_written_and_read_with_64_bits(tmp_path):
    values = np.array([[0, 0.5, 2, 0], [0, 0, 0, 0], [0, 0, 0, 1], [0, 0, 3, 0]])
    areas = AREAS.set_axis(pd.Index(TRACTS, name="GEOID"))
    gw.write_weights(graph_of(values, TRACTS), tmp_path / "w.swm", areas=areas)
    header, body = (tmp_path / "w.swm").read_bytes().split(b"\n", 1)
    fields = dict(item.split("@") for item in header.decode().split(";"))
    assert (fields["UNIQUEID"], fields["HASID64"], len(fields)) == ("GEOID", "True", 24)
    a, b, c, d = map(int, TRACTS)
    assert body == (
        struct.pack("<2q", 4, 0)
        + struct.pack("<4q3d", a, 2, b, c, 0.5, 2, 2.5)
        + struct.pack("<2q", b, 0)
        + struct.pack("<3q2d", c, 1, d, 1, 1)
        + struct.pack("<3q2d", d, 1, c, 3, 3)
    )
    assert (dense(gw.read_weights(tmp_path / "w.swm", areas=areas[::-1]), TRACTS) == values).all()


def test_one_weight_for_a_row_with_64_bits(tmp_path):
    header = b"VERSION@10.1;UNIQUEID@ID;FIXEDWEIGHTS@True;HASID64@True\n"
    body = struct.pack("<2q4q2d2q2q", 3, 1, 7, 2, 8, 9, 0.5, 2, 8, 0, 9, 0)
    (tmp_path / "w.swm").write_bytes(header + body)
    assert dense(gw.read_weights(tmp_path / "w.swm"))[0].tolist() == [0, 0.5, 0.5]
    (tmp_path / "w.swm").write_bytes(header + body + struct.pack("<3q2d", 8, 1, 7, 1, 1))
    assert "goes on after the 3 areas" in noted(gw.read_weights, tmp_path / "w.swm")[1]


@pytest.mark.filterwarnings("ignore")
def test_an_island_in_libpysals_swm(tmp_path):
    file = libpysal.io.open(str(tmp_path / "w.swm"), "w")
    file.write(libpysal.weights.W({1: [], 2: [3], 3: [2]}))
    file.close()
    assert dense(gw.read_weights(tmp_path / "w.swm")).tolist() == [[0, 0, 0], [0, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize("kind", [np.int32, str, "{:05d}".format], ids=["number", "text", "padded"])
@pytest.mark.parametrize("extension", ["gal", "gwt"])
def test_geoda_finds_our_ids_in_the_layers_own_column(tmp_path, kind, extension):
    import pygeoda

    frame = AREAS.reset_index(drop=True).assign(
        FIPS=np.array([kind(code) for code in (1001, 9015, 13001, 1003)])
    )
    layer, path = tmp_path / "counties.shp", tmp_path / f"w.{extension}"
    frame.to_file(layer)
    geow("weights", layer, "-w", "rook", "-o", path)
    keys = [str(value) for value in pygeoda.open(str(layer))["FIPS"]]
    # pygeoda does not survive an id that it cannot find.
    assert set(keys) <= set(path.read_text().split())
    theirs = getattr(pygeoda, f"read_{extension}")(str(path), keys)
    assert [sorted(theirs.get_neighbors(row)) for row in range(4)] == [
        [1, 2],
        [0, 3],
        [0, 3],
        [1, 2],
    ]

    areas = gw.read_areas(layer)
    assert areas.index[0] == "01001"
    assert (dense(gw.read_weights(path, areas=areas)) > 0).tolist() == (ROOK > 0).tolist()
    gw.write_weights(gw.contiguity(frame, "rook"), path, areas=frame)
    assert set(keys) <= set(path.read_text().split())


@pytest.mark.parametrize("extension", WRITERS)
@pytest.mark.parametrize("values", [np.zeros((4, 4)), np.eye(4)], ids=["none", "only to self"])
def test_weights_without_links_are_not_written(tmp_path, extension, values):
    with pytest.raises(gw.InputError, match="link none of their 4 areas"):
        gw.write_weights(graph_of(values, IDS), tmp_path / f"w{extension}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("unit", [1, 0.25])
def test_a_symmetric_matrix_does_not_label_itself(tmp_path, unit):
    values = unit * np.array([[0, 58, 23, 41], [58, 0, 66, 17], [23, 66, 0, 35], [41, 17, 35, 0]])
    np.savetxt(tmp_path / "w.csv", values, delimiter=",", fmt="%g")
    assert gw.read_weights(tmp_path / "w.csv").sparse.toarray().tolist() == values.tolist()


def test_a_zero_in_the_corner_of_a_labelled_matrix(tmp_path):
    (tmp_path / "w.csv").write_text("0,30,10,20\n30,0,1,1\n10,1,0,0\n20,1,0,0\n")
    assert list(gw.read_weights(tmp_path / "w.csv").unique_ids) == ["30", "10", "20"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,11,12,13\n11,0,1,1\n12,1,0,1\n13,1,1,0\n14,1,0,1\n", "rows 14 have no column"),
        ("id,11,12,13,14\n11,0,1,1,1\n12,1,0,1,0\n13,1,1,0,1\n", "columns 14 have no row"),
    ],
)
def test_a_labelled_matrix_that_is_not_square(tmp_path, text, cause):
    (tmp_path / "w.csv").write_text(text)
    with pytest.raises(gw.InputError, match=cause):
        gw.read_weights(tmp_path / "w.csv")
