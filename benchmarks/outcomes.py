"""Learned weights on each county outcome of the public files: ``python benchmarks/outcomes.py``.

It prints the table of docs/worked-case.md. The figures are log-likelihood points over queen.
"""

import warnings
from functools import cache

import inputs

import geospatial_w as gw

REGRESSORS = "log(Civilian_labor_force_2018) + Metro_2013"
OUTCOMES = {
    "log of median income, 2018": "log(Median_Household_Income_2018)",
    "the same, as a percentage of the state's": "Med_HH_Income_Percent_of_State_Total_2018",
    "poverty rate, 2018": "PCTPOVALL_2018",
    "child poverty rate, 2018": "PCTPOV017_2018",
    "unemployment rate, 2007": "Unemployment_rate_2007",
    "unemployment rate, 2010": "Unemployment_rate_2010",
    "unemployment rate, 2018": "Unemployment_rate_2018",
    "its rise, 2007 to 2010": "I(Unemployment_rate_2010 - Unemployment_rate_2007)",
    "its fall, 2010 to 2018": "I(Unemployment_rate_2010 - Unemployment_rate_2018)",
    "log of the death rate in CDC WONDER's table, 2018": "log(Deaths / Population)",
    "growth of employment, 2007 to 2010": "log(Employed_2010 / Employed_2007)",
    "growth of employment, 2010 to 2018": "log(Employed_2018 / Employed_2010)",
}


@cache
def counties_and_flows() -> tuple:
    """The mainland's counties, with all the columns of `OUTCOMES`."""
    mainland, flows = inputs.mainland()
    folder = inputs.DATA / "attributes"
    tables = [folder / "Unemployment.xls", folder / "PovertyEstimates.xls"]
    counties = gw.read_areas(inputs.DATA / "counties/cb_2018_us_county_5m.zip", data=tables)
    deaths = gw.read_table(folder / "wonder_county_year.txt", areas=counties, where="Year = '2018'")
    return counties.join(deaths[["Deaths", "Population"]]).loc[mainland.index], flows


def main() -> None:
    counties, flows = counties_and_flows()
    print("| outcome | W1 | W3 | learned | held out | exponent (95% interval) | use |")
    print("|---|--:|--:|--:|--:|---|---|")
    for title, outcome in OUTCOMES.items():
        specs = ["queen", "w1", "w3", "learned"]
        result = gw.compare(f"{outcome} ~ {REGRESSORS}", counties, specs, "error", flows=flows)
        gains = result.ranking["loglik"] - result.ranking.loc["queen", "loglik"]
        learned = result.learned["learned"]
        row = learned.exponents.iloc[0]
        figures = [f"{gain:.1f}" for gain in (*gains[specs[1:]], learned.held_out_gain)]
        exponent = f"{row.estimate:z.2f} ({row.lower:z.2f} to {row.upper:z.2f})"
        print(f"| {' | '.join([title, *figures, exponent, learned.recommended])} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gw.DataWarning)
    main()
