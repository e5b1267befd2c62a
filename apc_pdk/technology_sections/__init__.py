"""This folder defines the sections of a technology file as typed records, and devices build on them.

The files themselves are read by `apc_pdk.technology`.
"""
