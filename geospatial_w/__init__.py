"""Spatial weights from polygons and commuting flows, and the maps, tests and models that use them.

The names in ``__init__.pyi`` are the public interface. Each is imported when first used.

>>> import geospatial_w as gw
>>> counties, flows = gw.load_sample()  # the flows are simulated
>>> w1 = gw.build_weights(counties, "w1", flows=flows)
>>> gw.moran(counties, "PctPov", w1).n
159
"""

import lazy_loader

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
