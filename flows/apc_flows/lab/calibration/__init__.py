"""Calibration on the bench: the plan, its readings, the file of the fitted chip, and a simulated bench."""
