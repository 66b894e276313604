import pandas as pd
import pytest
from support import SAMPLE, geow, geow_json

import geospatial_w as gw

FORMULA = "PctPov ~ PctBlack + PctBach"


def test_rinckes_table(tmp_path):
    arguments = [
        "fit",
        *SAMPLE,
        FORMULA,
        "--model",
        "gs2sls",
        "--endog",
        "PctBach",
        "--instruments",
        "PctFB,PctRural",
        "--lag-instruments",
        "PctBlack,PctEld",
        "-w",
        "size:TotPop90",
        "-w",
        "w1",
    ]
    fits = geow_json(
        *arguments,
        "-o",
        tmp_path / "t.tex",
        "--predictions",
        tmp_path / "p.csv",
        "--plot",
        tmp_path / "e.png",
    )["fits"]
    assert [fit["weights"] for fit in fits] == ["size:TotPop90", "w1"]
    assert set(fits[1]["first_stage"]) == {"PctBach", "rho"}
    assert {"overidentification", "robust_lm_lag", "robust_lm_error"} <= set(fits[1]["tests"])
    assert (fits[1]["loglik"], fits[1]["coefficients"]["lambda"]["std_error"]) == (None, None)
    assert "w1 (simulated flows)" in (tmp_path / "t.tex").read_text()
    assert len(pd.read_csv(tmp_path / "p.csv")) == 2 * 159
    assert "Shea's partial R2, rho" in geow(*arguments).stdout


def test_one_bad_output_name_leaves_no_other_file(tmp_path):
    geow("fit", *SAMPLE, FORMULA, "-o", tmp_path / "t.csv", "--plot", tmp_path / "e.bmp", status=2)
    assert not list(tmp_path.iterdir())


def test_compare(tmp_path):
    answer = geow_json(
        "compare",
        *SAMPLE,
        FORMULA,
        "--mix",
        "--model",
        "error",
        "-o",
        tmp_path / "r.csv",
        "--plot",
        tmp_path / "c.png",
        "--profile",
        tmp_path / "m.svg",
    )
    assert sum(row["probability"] for row in answer["ranking"]) == pytest.approx(1)
    assert answer["mix"]["lower"] <= answer["mix"]["alpha"] <= answer["mix"]["upper"]
    assert len(list(tmp_path.iterdir())) == 3


def test_panels_and_households_from_a_long_table(tmp_path, georgia):
    queen = gw.contiguity(georgia[0])
    for drawn, flags, options in (
        (
            {"periods": 3, "rho": (0.5, 0.1)},
            ["--time", "time", "--regime", "regime"],
            {"time": "time", "regime": "regime"},
        ),
        ({"households": 4, "rho": 0.3, "sigma_group": 1}, ["--grouped"], {"grouped": True}),
    ):
        data = gw.simulate(queen, **drawn).join(georgia[0]["PctEld"])
        data.drop(columns="PctEld").sample(frac=1, random_state=0).to_csv(
            tmp_path / "simulated.csv", index_label="FIPS"
        )
        formula = "y ~ x1" + " + PctEld" * ("grouped" in options)
        (fit,) = geow_json("fit", SAMPLE[0], formula, "--data", tmp_path / "simulated.csv", *flags)[
            "fits"
        ]
        expected = gw.fit(formula, data, queen, **options)
        assert {
            name: entry["estimate"] for name, entry in fit["coefficients"].items()
        } == pytest.approx(expected.coefficients.to_dict())
    shown = geow(
        "fit",
        SAMPLE[0],
        "y ~ x1",
        "--data",
        tmp_path / "simulated.csv",
        "--grouped",
        "--model",
        "lag",
        "--model",
        "sac",
        "--contours",
        tmp_path / "c.png",
    ).stdout
    assert "simulated data" in shown
    assert fit["sigma2_group"] > 0


def test_a_sweep(tmp_path):
    answer = geow_json(
        "fit",
        *SAMPLE,
        FORMULA,
        "--regime",
        "PctRural",
        "--thresholds",
        "50,70",
        "--plot",
        tmp_path / "s.png",
    )
    assert [row["n_1"] + row["n_0"] for row in answer["sweep"]] == [159, 159]


def test_krige(tmp_path, georgia):
    georgia[0][:4].to_file(tmp_path / "at.gpkg")
    fixed = "--nugget", "5", "--partial-sill", "40", "--range", "80km", "--variogram", "spherical"
    answer = geow_json(
        "krige",
        *SAMPLE,
        "--var",
        "PctPov",
        "--at",
        tmp_path / "at.gpkg",
        *fixed,
        "-o",
        tmp_path / "k.gpkg",
        "--plot",
        tmp_path / "k.png",
    )
    assert answer["variogram"]["range"] == 80_000
    assert [row["prediction"] for row in answer["predictions"]] == pytest.approx(
        georgia[0]["PctPov"][:4].tolist()
    )
    answer = geow_json(
        "krige", *SAMPLE, "--var", "PctPov", "--grid", "10", "--compare", "-o", tmp_path / "k.csv"
    )
    assert list(pd.read_csv(tmp_path / "k.csv")) == ["cell", "prediction", "std_error", "x", "y"]
    assert len(answer["leave_one_out"]) == 9
