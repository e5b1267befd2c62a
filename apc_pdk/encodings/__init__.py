"""This folder puts an anbit in one waveguide, as two modes, polarisations, carriers or time bins."""
