"""The types of a technology file's sections, which devices build on. `apc_pdk.technology` reads the files."""
