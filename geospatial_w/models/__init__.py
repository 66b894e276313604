"""From a formula to a Fit: adapters over spreg, and one sparse likelihood core."""
