"""This folder turns a gdsfactory PDK into a technology file. No other code ever runs a PDK's code."""
