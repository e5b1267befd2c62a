"""From a description to a checked chip."""
