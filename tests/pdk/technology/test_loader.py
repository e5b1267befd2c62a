import codecs
import contextlib
import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from apc_pdk.errors import InputError
from apc_pdk.shipped import SHIPPED
from apc_pdk.technology import load_technology, shipped_technologies, technology_yaml
from apc_pdk.technology_sections.process import Rule

BASE = load_technology()
TEXT = (SHIPPED / "cornerstone_si220.yaml").read_text(encoding="utf-8")


@pytest.fixture
def load(tmp_path):
    def load(text, name="mine.yaml", base="cornerstone_si220"):
        (tmp_path / name).write_text((f"extends: {base}\n" if base else "") + text, encoding="utf-8")
        return load_technology(tmp_path / name)

    return load


def setting(path, value, cite=True):
    """One line of YAML that sets a dotted path."""
    text = f"{{value: {value}, assumed: a test}}" if cite else value
    for key in reversed(path.split(".")):
        text = f"{{{key}: {text}}}"
    return text[1:-1]


@pytest.mark.parametrize("name", shipped_technologies())
def test_every_figure_is_what_a_plain_yaml_reader_sees(name):
    technology = load_technology(name)

    def compare(node, ours, path):
        if isinstance(node, dict) and "value" not in node:
            for key in node.keys() - {"extends"}:
                if key == "s_parameters":  # A dump leaves it out, since no check reads it.
                    ours[key] = getattr(technology, path).s_parameters.model_dump(mode="json")
                compare(node[key], ours.get(key), f"{path}.{key}".lstrip("."))
        elif isinstance(node, dict):
            assert ours == node["value"]
            if "source" in node:
                assert technology.sources[path] == technology.references.get(node["source"], node["source"])
            assert technology.assumptions.get(path) == node.get("assumed")
        else:
            assert ours == node

    compare(YAML(typ="safe").load(SHIPPED / f"{name}.yaml"), technology.model_dump(mode="json"), "")


@pytest.mark.parametrize("name", shipped_technologies())
def test_a_snapshot_loads_back_equal(load, name):
    text = technology_yaml(load_technology(name))
    assert "extends" not in text
    assert load(text, base=None) == load_technology(name)
    assert technology_yaml(load(text, base=None)) == text


def test_a_snapshot_keeps_odd_text_and_removals(load):
    technology = load(
        "name: '010'\ntitle: 'no: {a}, #b \\ \"c\" 硅'\nfoundry: null\ndies: null\ncaveats: ['- x', '*y']\n"
        "directional_coupler: null\nrules: {'on': {kind: overlap, layer: 4/0, other: metal}}\n"
        "drc: {slack_um: {value: 0, source: 'page 3, table: 2'}}\n"
        "layers: {etched: {value: [4/0, 5/0], source: me}}"
    )
    assert (technology.name, technology.foundry, technology.dies) == ("010", None, {})
    assert not [path for path in technology.sources | technology.assumptions if path.startswith("di")]
    assert load(technology_yaml(technology), base=None) == technology


def test_a_figure_set_in_python_is_written_as_an_assumption(load):
    rules = BASE.rules | {"extra": Rule(kind="piece_width", layer=(4, 0), min_um=0.2)}
    loaded = load(technology_yaml(BASE.model_copy(update={"rules": rules})), base=None)
    assert loaded.rules == rules and "Python" in loaded.assumptions["rules.extra.min_um"]


def test_a_changed_figure_loses_its_old_source_and_the_file_its_old_name(load):
    technology = load(
        setting("waveguide.neff", 2.4) + "\nheater: {sheet_ohm: {value: 9, source: guidelines}}"
    )
    assert (technology.name, technology.waveguide.neff, technology.waveguide.ng) == ("mine", 2.4, 4.3)
    assert "waveguide.neff" not in technology.sources and "heater.sheet_ohm" not in technology.assumptions
    assert technology.sources["heater.sheet_ohm"].startswith("CORNERSTONE MPW")
    assert load_technology().waveguide.neff == 2.38


def test_a_rule_is_changed_or_removed_by_its_key(load):
    rules = load("rules: {guide_space: null, metal_space: {min_um: {value: 12, assumed: safer}}}").rules
    assert "guide_space" not in rules
    assert rules["metal_space"] == Rule(kind="space", layer="metal", min_um=12)


def test_extends_starts_from_the_folder_of_its_file(load, tmp_path):
    (tmp_path / "sub").mkdir()
    load(setting("waveguide.neff", 2.5), "sub/first.yaml")
    load(setting("waveguide.ng", 4), "sub/second.yaml", base="first.yaml")
    waveguide = load("", base="sub\\second.yaml").waveguide
    assert (waveguide.neff, waveguide.ng) == (2.5, 4)


def test_files_that_extend_each_other_are_refused(load, tmp_path):
    (tmp_path / "b.yaml").write_text("\n\nextends: ./a.yaml")
    with pytest.raises(InputError, match=r"b\.yaml:3: .* a\.yaml → b\.yaml → a\.yaml"):
        load("", "a.yaml", base="b.yaml")
    for step in range(20):
        (tmp_path / f"{step}.yaml").write_text(f"extends: {step + 1}.yaml")
    with pytest.raises(InputError, match="limit of 16 files"):
        load_technology(tmp_path / "0.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    (tmp_path / "a.yaml").write_bytes(codecs.encode(TEXT.replace("\n", "\r\n"), encoding, "replace"))
    assert load_technology(tmp_path / "a.yaml") == BASE


def test_json_and_other_spellings(load):
    assert load(json.dumps(YAML(typ="safe").load(TEXT)), "a.json", base=None) == BASE
    technology = load(
        "Layers: {Metal: 42/0, etched: [4/0, [5, 0]], unfabricated: 68/0}\n"
        "Terminator: {Facet-Deg: {Value: 15°, Assumed: x}}\n"
        "rules: {metal_width: {layer: Metal, advised: No}}",
        base="Cornerstone_Si220",
    )
    assert (technology.layers.metal, technology.layers.unfabricated) == ((42, 0), ((68, 0),))
    assert technology.terminator.facet_deg == 15


MISTAKES = {
    "heater: {width_um: 3}": r"heater.width_um has no source.\nWrite \{value: 3, source",
    "heater: {width_um: {value: 3}}": "has no source",
    "heater: {width_um: {source: a}}": "'value' is missing",
    "heater: {width_um: {value: 3, source: }}": "found nothing",
    "heater: {width_um: {value: 3, source: a, assumed: b}}": "also assumed",
    "heater: {width_um: {value: 3,5, source: a}}": "a comma starts a new key",
    "heater: {width: {value: 3, source: a}}": "Did you mean 'width_um'",
    "heater: 3": "Expected a mapping for heater",
    "crossing: {half_widths_um: [0.225]}": "has no source",
    "sources: {a: b}": "Unknown key 'sources'",
    "format: 2\nnovelty: 1": "upgrade apc-pdk",
    "references: {guidelines: my own notes}": "'guidelines' belongs to the file",
    setting("heater.width_um", "wide"): "In heater.width_um, 'wide' cannot be read as a number",
    setting("heater.width_um", ".nan"): "cannot be read as a number",
    setting("heater.width_um", -2): "heater.width_um is -2, and must be more than 0",
    setting("heater.width_um", "2e-6"): "Give it in µm",
    setting("crossing.half_widths_um", "[0.225, 0]"): "half_widths_um is 0, and must be more than 0",
    setting("grating.teeth.count", 2.5): "whole number",
    setting("grating.teeth.count", "1e9"): "outside the range",
    setting("waveguide.wavelength_nm", 1.55): "outside the range from 200",
    setting("drc.angle_deg", "pi/4"): "is in degrees",
    setting("drc.slack_um", 0.3): "could never fail",
    setting("amplifier.length_um", 400): "'min_gain_db' is missing from amplifier",
    setting("tunable_coupler.length_um", 400): "layers.black_box, which is not given",
    "layers: {grating: null}": "layers.grating|'grating', which is not under",
    "layers: {metal: 41}": "a layer and a datatype",
    "layers: {metal: [41, -1]}": "a layer and a datatype",
    "layers: {metal: [41, 70000]}": "a layer and a datatype",
    "layers: {etched: [4, 0]}": "a list of layers as",
    "layers: {metal: 39/0}": "39/0 is both heater and metal",
    "layers: {etched: []}": "layer 4/0, which no layout may hold",
    "rules: null": "No required rule gives the least width of the silicon layer",
    "rules: {metal_space: {advised: true}}": "least space of the metal layer",
    "rules: {guide_space: }": "found nothing",
    "rules: {guide_spaces: null}": "Did you mean 'guide_space'",
    "rules: {guide_space: {advised: maybe}}": "not a choice",
    "rules: {a.b: {kind: width}}": "holds a dot",
    "rules: {new: {kind: widht, layer: metal}}": "Did you mean 'width'",
    "rules: {new: {kind: overlap, layer: metals, other: heater}}": "Did you mean 'metal'",
    "rules: {new: {kind: piece_width, layer: metal}}": "needs 'min_um'",
    "rules: {new: {kind: overlap, layer: metal}}": "needs 'other'",
    "rules: {new: {kind: without, layer: metal, other: 41/0}}": "with itself",
    "rules: {new: {kind: overlap, layer: 6/0, other: 41/0}}": "are both '6/0 overlap 41/0'",
    "rules: {metal_width: {other: heater}}": "takes no 'other'",
    "dies: {fit: {width_um: {value: 900, source: a}, height_um: {value: 900, source: a}}}": "Rename the die",
    setting("waveguide.width_um", 0.451): "off the 1 nm grid",
    setting("waveguide.width_um", 0.5): "Start crossing.half_widths_um with 0.25",
    setting("waveguide.radius_um", 0.2): "A bend's radius",
    setting(
        "waveguide.radius_um", 15
    ): r"needs 66.06 µm, and has 60.\n.*lane_pitch_um \(60\), waveguide.radius_um",
    setting("waveguide.clearance_um", 0.45): "clearance must not touch",
    setting("waveguide.clearance_um", 61): "Lanes must keep",
    setting("directional_coupler.min_gap_um", 0.5): "in order",
    setting("coupler.length_um", 40): "longer than its two tapers",
    setting("coupler.mmi.taper_width_um", 2.03): "ports must not touch",
    setting("coupler.mmi.body_width_um", 3.5): "needs 3.53 µm",
    setting("crossing.length_um", 8): "arms not to meet",
    setting("terminator.length_um", 1): "slanted end",
    setting("grating.taper_length_um", 400): "hold its taper",
    setting("grating.teeth.period_um", 0.315): "longer than a tooth",
    setting("grating.teeth.count", 67): "hold its teeth",
    setting("grating.pitch_um", 11): "array must not touch",
    setting("wiring.contact_offset_um", 6): "beside its filament",
    setting("wiring.contact_offset_um", 53): "next lane's filament",
    setting("heater.length_um", 9): "two contacts",
    setting("pads.pitch_um", 105): "Pads must keep",
    setting("pads.opening_inset_um", 50): "room for its opening",
    setting("margin_um", 2450): "larger than its margins",
    setting("dies.full.template.pads.width_um", 295): "Pads must keep",
    setting("dies.full.template.pad_count", 40): "as wide as its template's pad rows",
    setting("dies.full.height_um", 4700): "as high as its template's pad rows",
    setting("dies.full.template.port_x_um", 5400): "gratings reach",
    setting("dies.full.template.grating_count", 21): "grating columns",
}


@pytest.mark.parametrize("text", MISTAKES)
def test_a_mistake_is_named_at_its_line_in_the_users_file(load, text):
    with pytest.raises(InputError, match=MISTAKES[text]) as caught:
        load(f"# a comment\n{text}\n")
    assert caught.value.place.file.endswith("mine.yaml") and caught.value.place.line == 3
    assert caught.value.remedy


def test_an_amplifier_needs_a_range_of_gain(load):
    with pytest.raises(InputError, match="least gain is not below"):
        load(setting("amplifier.min_gain_db", 25), base="reference_active")


def test_what_is_missing_is_named(load, tmp_path):
    with pytest.raises(InputError, match="Did you mean 'cornerstone_si220'"):
        load_technology("cornerstone")
    with pytest.raises(InputError, match=r"mine\.yaml:1: Technology 'gone\.yaml' is not shipped"):
        load("", base="gone.yaml")
    with pytest.raises(InputError, match="is a folder"):
        load_technology(tmp_path)
    with pytest.raises(InputError, match="inherit it with 'extends"):
        load("name: bare", base=None)
    line = TEXT.splitlines().index("waveguide:") + 1
    with pytest.raises(InputError, match=f":{line}: 'neff' is missing from waveguide"):
        load(re.sub(r"  neff: .*\n", "", TEXT), base=None)


PATHS = sorted(
    {".".join(path.split(".")[:n]) for path in BASE.sources | BASE.assumptions for n in (1, 2, 3, 4)}
)
PATHS += ["layers.metal", "layers.etched", "rules.metal_width.layer", "rules.new", "caveats", "references"]
VALUES = [
    "0",
    "-1",
    "1e-9",
    "1e12",
    "90",
    "1i",
    "null",
    "''",
    "' '",
    "[]",
    "{}",
    "[[]]",
    "[1, 2]",
    "{a: 1}",
    "x",
]


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(PATHS), st.sampled_from(VALUES), st.booleans())
def test_any_value_anywhere_gives_a_technology_or_our_own_error(tmp_path_factory, path, value, cite):
    file = tmp_path_factory.getbasetemp() / "any.yaml"
    file.write_text(f"extends: cornerstone_si220\n{setting(path, value, cite)}")
    technology = None
    with contextlib.suppress(InputError):
        technology = load_technology(file)
    if technology:
        file.write_text(technology_yaml(technology), encoding="utf-8")
        assert load_technology(file) == technology


@pytest.mark.parametrize(
    ("path", "good", "bad", "words"),
    [
        ("lane_pitch_um", 55.8, 55.798, "five bend radii"),
        ("lane_pitch_um", 60.002, 60.001, "off the 1 nm grid"),
        ("waveguide.radius_um", 5.8, 5.799, "half a crossing and a straight"),
        ("coupler.port_offset_um", 4.5, 4.501, "on their way to a coupler"),
        ("crossing.length_um", 9.602, 9.601, "off the 1 nm grid"),
        ("pins.outline_width_um", 0.5, 0.499, "waveguide's outline must hold it"),
        ("pins.outline_width_um", 4, 4.001, "neighbouring waveguides"),
    ],
)
def test_lanes_and_outlines_fit_up_to_their_limits(load, path, good, bad, words):
    load(setting(path, good), base="siepic_ebeam")
    with pytest.raises(InputError, match=words):
        load(setting(path, bad), base="siepic_ebeam")


def test_pins_must_reach_no_mask(load):
    with pytest.raises(InputError, match="marks must reach no mask"):
        load("pins: {layer: 1/0}", base="siepic_ebeam")
