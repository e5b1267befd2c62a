"""This folder reads text, YAML, tables, matrices and numbers, as people type and save them."""

from apc_pdk.files.document import Node, read_yaml
from apc_pdk.files.numbers import parse_number, parse_real
from apc_pdk.files.tables import Row, read_table, write_table
from apc_pdk.files.text import read_text
