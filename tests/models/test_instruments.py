import cases
import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS, IVGMM
from support import dense, noted

import geospatial_w as gw

close = np.testing.assert_allclose
RINCKE = {"endog": "HOVAL", "instruments": "DISCBD,PLUMB", "lag_instruments": ["INC", "OPEN"]}


@pytest.mark.parametrize("robust", [False, True])
def test_linearmodels_agrees_on_the_filtered_data(robust):
    areas, graphs = cases.columbus()
    fit = gw.fit(
        "CRIME ~ INC + log(HOVAL)", areas, graphs["queen"], "gs2sls", robust=robust, **RINCKE
    )
    w = dense(graphs["queen"])
    raw = pd.DataFrame(areas[["CRIME", "INC", "DISCBD", "PLUMB"]]).assign(
        one=1,
        h=np.log(areas["HOVAL"]),
        wy=w @ areas["CRIME"],
        a=w @ areas["INC"],
        b=w @ areas["OPEN"],
    )
    f = raw - fit.coefficients["lambda"] * w @ raw.to_numpy()
    parts = f["CRIME"], f[["one", "INC"]], f[["h", "wy"]], f[["DISCBD", "PLUMB", "a", "b"]]
    theirs = IV2SLS(*parts).fit(cov_type="robust" if robust else "unadjusted")
    close(fit.tidy().iloc[:4, :2], np.column_stack([theirs.params, theirs.std_errors]), 1e-8)
    test = IVGMM(*parts).fit().j_stat if robust else theirs.sargan
    close(fit.tests().loc["overidentification"], [test.stat, test.pval, 2], 1e-7)
    first = IV2SLS(*parts).fit(cov_type="robust" if robust else "unadjusted").first_stage
    close(fit.first_stage["shea_r2"], first.diagnostics["shea.rsquared"].astype(float), 1e-7)
    for name, column in zip(fit.first_stage.index, ("h", "wy"), strict=True):
        stage = IV2SLS(f[column], parts[1].join(parts[3]), None, None).fit(
            cov_type="robust" if robust else "unadjusted", debiased=True
        )
        assert fit.first_stage.loc[name, "f"] == pytest.approx(
            stage.wald_test(np.eye(6)[2:]).stat / 4
        )


@pytest.mark.filterwarnings("ignore")
def test_spreg_agrees_when_its_choices_are_made():
    import spreg

    areas, graphs = cases.columbus()
    y, x, w = (
        areas[["CRIME"]].to_numpy(),
        areas[["INC", "HOVAL"]].to_numpy(),
        graphs["queen"].to_W(),
    )
    for model, options, theirs in (
        ("gs2sls", {"filter_instruments": False}, spreg.GM_Combo(y, x, w=w)),
        ("error", {"method": "gmm"}, spreg.GM_Error_Het(y, x, w=w)),
        ("sac", {"method": "gmm"}, spreg.GM_Combo_Het(y, x, w=w, w_lags=2)),
    ):
        table = gw.fit("CRIME ~ INC + HOVAL", areas, w, model, **options).tidy()
        close(table["estimate"], theirs.betas[:, 0], 1e-4, 1e-5)
        close(table["std_error"].dropna(), theirs.std_err, 1e-4)


def test_robust_gmm_does_not_clip_rho():
    graph = gw.lattice_weights(30, 30)
    fit = gw.fit(
        "y ~ x1", gw.simulate(graph, rho=0.96, lam=0.3, beta=5), graph, "sac", method="gmm"
    )
    assert fit.coefficients["rho"] == pytest.approx(0.96, abs=0.012)
    assert fit.coefficients["lambda"] == pytest.approx(0.3, abs=0.12)


def test_weak_instruments_and_an_explosive_rho_are_named():
    graph = gw.lattice_weights(8, 8)
    fits = [
        noted(gw.fit, "y ~ x1", gw.simulate(graph, beta=0, seed=seed), graph, method="gmm")
        for seed in range(8)
    ]
    assert all("weak for rho" in notes for _, notes in fits)
    fit, notes = next(pair for pair in fits if abs(pair[0].coefficients["rho"]) > 1)
    assert "explosive" in notes
    assert fit.to_dict()["impacts"]["x1"]["total"]["estimate"] is None
