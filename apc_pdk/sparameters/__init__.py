"""Files of S-parameters: Touchstone, Lumerical's text, and named columns or arrays in any common format."""

from apc_pdk.sparameters.reading import read_s_parameters
from apc_pdk.sparameters.table import Table
