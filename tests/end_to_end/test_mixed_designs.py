"""Seeded designs of mixed features. Each passes or is refused with a cause, and none ends in a traceback."""

from functools import partial

import pytest

import apc_components
from apc_flows.build import build
from apc_flows.die.pad_bound import fewest_phase_shifters
from apc_pdk import BuildError, from_dict
from imported_technologies import technology_file
from mixed_designs import is_too_large, may_lack_hardware, mixed_design

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unpainted")]


@pytest.fixture(scope="module")
def technologies(tmp_path_factory):
    yield partial(technology_file, folder=tmp_path_factory.mktemp("technologies"))
    apc_components.get_pdk().activate()


@pytest.mark.parametrize("seed", range(300))
def test_a_design_passes_or_is_refused_with_its_cause(seed, technologies, tmp_path):
    circuit = from_dict(mixed_design(seed, technologies))
    try:
        result = build(circuit, tmp_path, test_structures=False)
    except BuildError as error:
        assert error.remedy
        if is_too_large(seed) or not may_lack_hardware(seed):
            assert "does not fit" in error.cause and "It runs out of" in error.cause
    else:
        assert not is_too_large(seed)
        assert result.passed, result.findings
        driven = result.built.netlist.where(lambda device_type: device_type.periodic)
        assert fewest_phase_shifters(circuit) <= len(driven)
