"""The table of estimators in methods.md: ``python docs/estimator_table.py`` prints it."""

from geospatial_w.models.estimators.table import ESTIMATORS, MUST, RESTRICTED, Estimator
from geospatial_w.models.spec import flag


def cells(row: Estimator) -> list[str]:
    needs = [flag(name) for name in RESTRICTED if row.allowed(name) == MUST]
    needs += ["--method gmm"] * (row.allowed("method") == ("gmm",))
    takes = [flag(name) for name in RESTRICTED if row.allowed(name) == (False, True)]
    effects = [kind for kind in row.allowed("effects") if row.allowed("effects") != ("none",)]
    lists = (row.allowed("model"), needs, effects, takes)
    return [row.title, *(", ".join(f"`{word}`" for word in words) for words in lists)]


def table() -> str:
    rows = [["estimator", "`--model`", "needs", "`--effects`", "also takes"], ["---"] * 5]
    return "".join(f"| {' | '.join(row)} |\n" for row in [*rows, *map(cells, ESTIMATORS)])


if __name__ == "__main__":
    print(table(), end="")
