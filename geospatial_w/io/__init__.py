"""Files to frames and back: layers, tables, flows and weights formats."""
