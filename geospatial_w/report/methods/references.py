"""The works that the methods paragraph may cite, by the words that cite them.

A reference holds only what a copy of the work, or another program's manual, confirms.
"""

REFERENCES = {
    "Anselin 1995": (
        "Anselin, L. (1995). Local indicators of spatial association: LISA. Geographical "
        "Analysis 27, 93-115."
    ),
    "Assunção and Reis 1999": (
        "Assunção, R. M. and Reis, E. A. (1999). A new proposal to adjust Moran's I for "
        "population density. Statistics in Medicine 18, 2147-2162."
    ),
    "Benjamini and Hochberg 1995": (
        "Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a "
        "practical and powerful approach to multiple testing. Journal of the Royal Statistical "
        "Society Series B 57, 289-300."
    ),
    "Cliff and Ord 1981": "Cliff, A. D. and Ord, J. K. (1981). Spatial Processes. Pion.",
    "Conley 1999": (
        "Conley, T. G. (1999). GMM estimation with cross sectional dependence. Journal of "
        "Econometrics 92, 1-45."
    ),
    "LeSage and Pace 2009": (
        "LeSage, J. and Pace, R. K. (2009). Introduction to Spatial Econometrics. Boca "
        "Raton: CRC Press."
    ),
    "Marshall 1991": (
        "Marshall, R. (1991). Mapping disease and mortality rates using empirical Bayes "
        "estimators. Applied Statistics 40, 283-294."
    ),
    "Ord and Getis 1995": (
        "Ord, J. K. and Getis, A. (1995). Local spatial autocorrelation statistics: "
        "distributional issues and an application. Geographical Analysis 27, 286-306."
    ),
    "Rey and Anselin 2007": (
        "Rey, S. J. and Anselin, L. (2007). PySAL: a Python library of spatial analytical "
        "methods. Review of Regional Studies 37, 5-27."
    ),
    "Rincke 2010": (
        "Rincke, J. (2010). A commuting-based refinement of the contiguity matrix for "
        "spatial models, and an application to local police expenditures. Department of "
        "Economics, University of Munich."
    ),
    "Yu and others 2008": (
        "Yu, J., de Jong, R. and Lee, L.-f. (2008). Quasi-maximum likelihood estimators for "
        "spatial dynamic panel data with fixed effects when both n and T are large. Journal of "
        "Econometrics 146, 118-134."
    ),
}
