"""The table of estimators, and the options that `Spec` declares."""

import inspect
import itertools
import re
from dataclasses import replace

import pytest

import geospatial_w as gw
from geospatial_w.models.estimators.refusals import check_supported
from geospatial_w.models.estimators.table import ESTIMATORS, estimator_of
from geospatial_w.models.spec import MODELS, OPTIONS, Spec, options_of
from geospatial_w.spelling import flags_in_messages

FUNCTIONS = {"fit": gw.fit, "report": gw.write_report, "compare": gw.compare, "sweep": gw.sweep}
FUNCTIONS["learn"] = gw.learn_weights
GIVEN = {"method": "gmm", "engine": "spreg", "robust": True, "endog": "x", "lee_yu": True}
GIVEN |= {"regime": "r", "cluster": "c", "conley": "1km", "case_weights": "w", "dynamic": True}
LAYOUTS = [{}, *({"time": "t", "effects": e} for e in ("none", "unit", "time", "random"))]
LAYOUTS += [{"grouped": True, "effects": e} for e in ("none", "unit", "random")]
SPECS = [
    Spec.of(model, layout | dict([option]))
    for model, layout, option in itertools.product(MODELS, LAYOUTS, [("", 0), *GIVEN.items()])
]


def refusal(spec):
    try:
        with flags_in_messages():
            check_supported(spec)
    except gw.InputError as error:
        return str(error)
    return None


@pytest.mark.parametrize("command", FUNCTIONS)
def test_signatures_follow_the_fields(command):
    parameters = inspect.signature(FUNCTIONS[command]).parameters
    assert set(options_of(command)) <= set(parameters)
    for name in parameters.keys() & OPTIONS.keys():
        assert parameters[name].default in (getattr(Spec, name), None, inspect.Parameter.empty)


def test_a_fits_json_has_every_option(georgia):
    fit = gw.fit("PctPov ~ PctBach", georgia[0], gw.contiguity(georgia[0]), "slx", robust=True)
    options = fit.to_dict()["options"]
    assert options.keys() == {"transform", *OPTIONS} and options["robust"] is True


def test_every_estimator_is_reached_and_fits_what_it_supports():
    accepted = [spec for spec in SPECS if not refusal(spec)]
    assert {estimator_of(spec).title for spec in accepted} == {row.title for row in ESTIMATORS}
    for spec in accepted:
        assert estimator_of(spec).unsupported(spec) == []
        assert spec.has_likelihood == (estimator_of(spec).method[:3] in ("max", "lea"))


def followed(spec, advice):
    """The spec after one piece of advice, with the first of any values that it offers."""
    used, _, dropped = advice.partition("eave out ")
    for name, value in re.findall(r"--(model|method|engine|effects) (\w+)", used):
        spec = replace(spec, **{name: value})
    if instead := re.search(r"--cluster in place of --(\w+)", used):
        spec = replace(spec, cluster="c", **{instead[1]: getattr(Spec, instead[1])})
    elif switch := re.search(r"--(endog|time|grouped|regime|dynamic)", used):
        spec = replace(spec, **{switch[1]: "x"})
    for name in re.findall(r"--([a-z-]+)", dropped):
        spec = replace(spec, **{name.replace("-", "_"): getattr(Spec, name.replace("-", "_"))})
    return spec


def test_a_refusal_in_python_reads_as_a_sentence():
    with pytest.raises(gw.InputError, match='model="lag", method="ml" and conley= together'):
        check_supported(Spec(conley="1km"))


def test_every_remedy_that_a_refusal_names_works():
    refused = {spec: text for spec in SPECS if (text := refusal(spec) or "").startswith("No est")}
    assert len(refused) > 300
    for spec, text in refused.items():
        for advice in text.split(". ", 1)[1].split("; or "):
            assert refusal(followed(spec, advice)) is None, (spec, advice)


@pytest.mark.parametrize(
    ("model", "options", "remedy"),
    [
        ("lag", {}, "Use --method gmm"),
        ("error", {"time": "year"}, "gs2sls"),
        ("lag", {"time": "year", "effects": "random"}, "--method gmm and --effects"),
    ],
)
def test_instruments_are_sent_to_an_estimator_that_takes_them(model, options, remedy):
    assert remedy in refusal(Spec.of(model, {"endog": "x", "instruments": "z", **options}))
