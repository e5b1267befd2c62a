"""From a build's folder to a working chip: yield, measurement plans, calibrations and new settings."""
