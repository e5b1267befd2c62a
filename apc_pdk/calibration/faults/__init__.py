"""Faults of a chip or of its bench that readings can show, each with how it is found and named."""
