"""Luxtelligence's PDKs lnoi400 and ltoi300, from the checkout of lxt_pdk_gf that APC_LXT_PDK names.

The package on PyPI requires a proprietary one. The checkout needs only gplugins 1.4, for its models.
"""

import os
import sys
from functools import cache

import pytest

from apc_components.importing.importer import import_pdk


def require_checkout():
    """Skips the test unless the PDKs can be imported."""
    if not (checkout := os.environ.get("APC_LXT_PDK")):
        pytest.skip("APC_LXT_PDK names no checkout of Luxtelligence/lxt_pdk_gf")
    pytest.importorskip("gplugins.sax.models", reason="the models in APC_LXT_PDK need gplugins")
    if checkout not in sys.path:
        sys.path.append(checkout)


@cache
def imported(name):
    """The import of `lnoi400` or `ltoi300` with the cells that it chooses. It activates that PDK."""
    require_checkout()
    return import_pdk(name, name, {})
