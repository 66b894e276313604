"""Where a change in some areas goes: what it does to X, how that spreads, and the result."""
