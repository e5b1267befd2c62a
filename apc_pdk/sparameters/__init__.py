"""This folder reads S-parameter files: Touchstone, Lumerical's text, and named columns or arrays."""

from apc_pdk.sparameters.reading import read_s_parameters
from apc_pdk.sparameters.table import Table
