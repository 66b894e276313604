"""The bundled sample."""

from pathlib import Path

import geopandas as gpd

from ..core.flows import Flows
from ..errors import collect_notes
from .flows.reader import read_flows
from .layers import read_areas

_INSTALLED = Path(__file__).with_name("sample_shapes")
_FOLDER = _INSTALLED if _INSTALLED.exists() else Path(__file__).parents[2] / "sample_shapes"
SAMPLE_AREAS = _FOLDER / "georgia_counties.shp"
SAMPLE_FLOWS = _FOLDER / "georgia_flows_simulated.csv"


def load_sample() -> tuple[gpd.GeoDataFrame, Flows]:
    """Load the sample data: Georgia's counties, and **simulated** commuting flows between them.

    Returns
    -------
    counties : geopandas.GeoDataFrame
        The 159 counties, indexed by their five-digit FIPS codes as text, with attributes from the
        1990 census such as ``PctPov``, the percentage of people in poverty.
    flows : Flows
        Flows for those counties. They are simulated, and describe no real commuting.

    Examples
    --------
    >>> counties, flows = load_sample()
    >>> len(counties), flows.simulated
    (159, True)
    """
    with collect_notes():
        counties = read_areas(SAMPLE_AREAS)
        return counties, read_flows(SAMPLE_FLOWS, areas=counties)
