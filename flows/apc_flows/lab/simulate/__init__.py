"""This package simulates a built chip at work: anbits, spectra, pulses, and exports for other simulators."""
