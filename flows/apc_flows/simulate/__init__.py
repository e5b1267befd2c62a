"""A built chip at work: anbits, spectra, pulses, plots, and exports for other simulators."""

__all__: list[str] = []
