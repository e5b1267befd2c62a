"""This package routes the waveguides between placed devices, and the metal over them. It draws nothing.

Light runs from west to east on lanes, which are horizontal lines one lane pitch apart and numbered from the
top. Devices stand in columns across the lanes, and a column of wired devices such as heaters is a bank. A
long circuit is folded into rows. Lengths are in whole nanometres unless their names say otherwise.
"""
