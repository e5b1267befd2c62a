"""Wires from every terminal to its pad and to ground, on one metal layer with no crossing."""
