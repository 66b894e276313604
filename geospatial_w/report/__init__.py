"""From results to a folder with one HTML page."""
