"""From results to matplotlib Axes."""
