"""This package takes a description to a checked chip, and that to the foundry and the laboratory."""
