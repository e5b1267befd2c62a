"""Placement decides the row of each waveguide and the column of each device, before any length is known."""
