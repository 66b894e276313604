"""Reading back what a map shows."""

import numpy as np
import shapely
from matplotlib.colors import to_hex


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def swatches(ax):
    return [to_hex(patch.get_facecolor()) for patch in ax.get_legend().get_patches()]


def fills(ax):
    return [to_hex(colour) for colour in ax.collections[0].get_facecolors()]


def outline(ax):
    paths = [lines.get_paths()[0] for lines in ax.collections if lines.get_gid() == "outline"]
    drawn = [np.split(p.vertices, np.flatnonzero(p.codes == p.MOVETO)[1:]) for p in paths]
    return shapely.union_all([shapely.LineString(line) for lines in drawn for line in lines])
