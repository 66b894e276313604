"""All the specification tests of a fit, and their titles."""

from ..design import Design
from ..estimate import Estimate, Test
from ..numerics.logdet import LogDeterminant
from ..panels.dynamic import unit_root
from .hausman import hausman
from .lm_tests import after_least_squares
from .residual_tests import residual_dependence, within_areas
from .restrictions import NESTED, equal_rho, ratio_tests, wald_tests

TITLES = {
    "residual_dependence": "spatial dependence left in the residuals",
    "within_areas": "residuals correlated within areas",
    "moran": "Moran's I of OLS residuals",
    "moran_joins": "the same, on unit joins",
    "lm_lag": "LM lag, after OLS",
    "lm_error": "LM error, after OLS",
    "robust_lm_lag": "robust LM lag, after OLS",
    "robust_lm_error": "robust LM error, after OLS",
    "wider_adequate": "with WX added: this model will do",
    "wider_no_spillover": "with WX added: no spillover",
    "overidentification": "overidentification",
    "hausman": "Hausman, fixed against random",
    "equal_rho": "rho_1 = rho_0",
    "unit_root": "unit root: y_lag + W_y_lag + rho = 1",
    "lr_unit_effects": "LR: no area effects",
    "lr_time_effects": "LR: no period effects",
    "lr_pooled": "LR: OLS without effects",
    **{f"lr_{model}": f"LR: simplifies to {model}" for model in ("ols", *NESTED)},
    **{f"simplifies_to_{model}": f"Wald: simplifies to {model}" for model in ("ols", *NESTED)},
}


def all_tests(design: Design, estimate: Estimate, logdet: LogDeterminant) -> dict[str, Test]:
    return {
        **estimate.tests,
        **equal_rho(design, estimate),
        **unit_root(design, estimate, logdet),
        **residual_dependence(design, estimate, logdet),
        **within_areas(design, estimate, logdet),
        **after_least_squares(design),
        **wald_tests(design, estimate),
        **ratio_tests(design, estimate, logdet),
        **hausman(design, estimate, logdet),
    }
