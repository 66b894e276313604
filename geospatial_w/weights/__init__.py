"""From frames to libpysal Graphs."""
