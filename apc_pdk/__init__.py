"""Analog Programmable-Photonic Computation: theory, descriptions, synthesis and simulation."""
