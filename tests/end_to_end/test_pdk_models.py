"""What an import takes from a PDK's SAX models, against those models themselves."""

import numpy as np
import pytest

import apc_components
from apc_flows.lab.simulate.models import chip_data
from apc_flows.signoff.opening import open_chip
from apc_pdk.simulation import Solver
from apc_pdk.technology import load_technology
from chips import FEEDBACK, M1, M2, chip, gate, loop, no_pictures
from own_pdks import PI_VOLTS, SHIFTER_NEFF, SHIFTER_NG
from pockels_chips import error, imported, predicted, technology_file


@pytest.fixture(scope="module", autouse=True)
def _our_pdk_afterwards():
    yield
    apc_components.get_pdk().activate()


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("tantalate", (SHIFTER_NEFF, SHIFTER_NG, PI_VOLTS)),
        pytest.param("lnoi400", (1.85, 2.21, 8.8), marks=pytest.mark.slow),
    ],
)
def test_the_shifter_has_its_models_indices_at_its_cells_length(name, figures):
    technology = imported(name).technology
    shifter = technology.electro_optic
    assert (shifter.neff, shifter.ng, shifter.pi_voltage_v) == pytest.approx(figures, rel=1e-9)
    assert "SAX model 'eo_phase_shifter'" in technology.sources["electro_optic.neff"]
    assert technology.phase_shifter.paired(technology)


def test_an_ideal_model_gives_no_index():
    technology = imported("niobate").technology
    assert technology.electro_optic.neff is technology.coupler.neff is None


@pytest.mark.slow
def test_a_loop_with_crossings_is_right_by_the_pdks_models(tmp_path):
    """A round trip shows the whole phase of every device on it."""
    with no_pictures(tmp_path):
        result = chip(tmp_path, loop(M1, M2), technology=technology_file(tmp_path, "tantalate"), die="fit")
    assert result.report["metrics"]["crossings"] > 0
    assert error(predicted(result.folder, "tantalate"), FEEDBACK) < 1e-6


@pytest.mark.parametrize(
    ("name", "limit"), [("tantalate", 1e-4), pytest.param("lnoi400", 2e-3, marks=pytest.mark.slow)]
)
def test_the_foundry_model_follows_the_pdks_models_over_wavelength(tmp_path, name, limit):
    with no_pictures(tmp_path):
        built = open_chip(chip(tmp_path, gate("H"), technology=technology_file(tmp_path, name)).folder)
    arguments = built.netlist, built.technology, built.schematic.input_ports, built.schematic.output_ports
    wanted = predicted(built.folder, name, wl=1.511)

    def error_of(solver):
        return error(solver.transfer(built.settings[0], np.array([1511.0]))[0] / built.scale, wanted)

    assert error_of(Solver(*arguments, foundry=chip_data(built)[0])) < limit
    assert error_of(Solver(*arguments)) > 10 * limit


def test_a_model_that_cannot_be_called_leaves_the_default_with_a_note(apc):
    code, out, _ = apc("technology", "import", "own_pdks:outdated", "-o", "pdk.yaml")
    assert code == 0
    for name, cause in [
        ("straight", "unexpected keyword argument 'loss'"),
        ("mmi2x2", "unexpected keyword argument 'fwhm'"),
        ("eo_phase_shifter", "ZeroDivisionError"),
        ("crossing", "not finite"),
    ]:
        (line,) = [line for line in out.splitlines() if f"model '{name}' cannot be called" in line]
        assert cause in line
    defaults = {"waveguide.neff", "coupler.loss_db", "electro_optic.pi_voltage_v", "crossing.loss_db"}
    assert defaults <= load_technology("pdk.yaml").assumptions.keys()
    assert not any("cannot be called" in caveat for caveat in imported("tantalate").technology.caveats)
