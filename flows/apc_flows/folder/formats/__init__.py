"""The formats of a build's JSON files, as types of their own.

The name, order and default of each field of a class `...Json` is what users' folders hold, so none may
change, and a new field needs a default. These types refer to no class that the compiler works with. Functions
map between the two, so a working class can be renamed or split without breaking a folder.
"""
