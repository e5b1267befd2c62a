"""The passes of a build that follow the drawing: writing its files, checking them, and naming its folder.

The order for a die, with which a build starts, is here too. `apc_flows.passes` lists all the passes.
"""
