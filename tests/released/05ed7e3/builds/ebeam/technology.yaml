# Lengths are in µm. A figure is {value: …, source: …} or {value: …, assumed: …};
# a source may be a key of `references`. When you change a value, change its source too.
format: 1
name: siepic_ebeam
title: SiEPIC EBeam 220 nm silicon on insulator, with heaters and SiEPIC's own cells
foundry: Applied Nanotools
references:
  cells: the cells and waveguide definitions of siepic_ebeam_pdk 0.4.53
  models: the simulated models of siepic_ebeam_pdk 0.4.53
  deck: SiEPIC_EBeam_DRC.lydrc of siepic_ebeam_pdk 0.4.53
  checker: the layout check of SiEPIC-Tools 0.5.31, with DFT.xml of siepic_ebeam_pdk 0.4.53
  published: SiEPIC's published figures for its EBeam PDK
layers:
  silicon: [1, 0]
  heater: [11, 0]
  metal: [12, 0]
  outline: [99, 0]
  label: [10, 0]
  black_box: [998, 0]
  pad_opening: [13, 0]
  unfabricated: [[1, 10], [68, 0], [81, 0]]
lane_pitch_um: {value: 60.0, assumed: room for a crossing and for heater contacts between two lanes}
margin_um: {value: 20.0, assumed: keeps a neighbouring design clear}
waveguide:
  width_um: {value: 0.5, source: cells}
  radius_um: {value: 10.0, assumed: twice SiEPIC's usual radius; a change of lane must hold its crossing}
  wavelength_nm: {value: 1550.0, source: cells}
  neff: {value: 2.4455, source: models}
  ng: {value: 4.191, source: models}
  loss_db_per_cm: {value: 1.5, source: published}
  bend_loss_db: {value: 0.0036, assumed: the published 3.8 dB/cm of curved guides holds at this radius}
  kerr_rad_per_w_m: {value: 250.0, assumed: usual for a silicon strip; two-photon absorption is left out}
  clearance_um: {value: 4.0, assumed: less than the 4.7 µm between the ports of the coupler}
coupler:
  length_um: {value: 70.75, source: cells}
  port_offset_um: {value: 2.35, source: cells}
  loss_db: {value: 0.04, source: models}
  cell:
    name: ebeam_bdc_te1550
    port_um: [-35.45, 2.35]
    facing: west
    gds: |
crossing:
  length_um: {value: 9.6, source: cells}
  loss_db: {value: 0.2, assumed: the published upper bound}
  cell:
    name: ebeam_crossing4
    port_um: [-4.8, 0.0]
    facing: west
    gds: |
terminator:
  cell:
    name: ebeam_terminator_te1550
    port_um: [0.0, 0.0]
    facing: east
    gds: |
grating:
  loss_db: {value: 4.1, source: published}
  pitch_um: {value: 127.0, source: checker}
  fibre_um: {value: 20.4, source: cells}
  cell:
    name: ebeam_gc_te1550
    port_um: [0.0, 0.0]
    facing: east
    gds: |
pins:
  layer: [1, 10]
  length_um: {value: 0.1, source: cells}
  outline_layer: [68, 0]
  outline_width_um: {value: 1.5, source: cells}
heater:
  length_um: {value: 200.0, assumed: twice SiEPIC's usual length halves the filament's temperature rise}
  width_um: {value: 4.0, source: cells}
  pi_power_mw: {value: 30.0, assumed: usual for a metal heater without undercut}
  sheet_ohm: {value: 4.0, assumed: usual for a titanium-tungsten film}
wiring:
  width_um: {value: 10.0, assumed: twice the least width; carries a heater's full current with a margin}
  gap_um: {value: 8.0, source: deck}
  ground_width_um: {value: 32.0, assumed: carries five heaters at full current}
  contact_um: {value: 12.0, assumed: wider than a wire and four times the least overlap}
  contact_offset_um: {value: 20.0, assumed: keeps wires clear of the guide's field}
  sheet_ohm: {value: 0.08, assumed: aluminium about 500 nm thick}
  limit_ma_per_um: {value: 3.0, assumed: for laboratory use; the package states no limit}
pads:
  width_um: {value: 100.0, assumed: usual for a probe or a wire bond}
  height_um: {value: 100.0, assumed: usual for a probe or a wire bond}
  pitch_um: {value: 125.0, assumed: a common multi-contact probe}
  opening_inset_um: {value: 2.5, assumed: the oxide covers the pad's edge}
dies: {}
variation:
  coherence_length_um: {value: 4170.0, source: 'measured on strip guides of another foundry, Opt. Express 23, 16890'}
  coupler_spread_rad: {value: 0.02, assumed: a split of 50 ± 2%}
  loss_spread: {value: 0.1, assumed: a tenth of each loss}
  port_spread_db: {value: 0.5, assumed: usual between the gratings of one chip}
  crossing_crosstalk_db: {value: -40.0, source: published}
  heater_spread: {value: 0.03, assumed: film thickness and filament width vary little over a die}
  heater_chip_spread: {value: 0.15, assumed: the package gives no figure for a heater's power}
  thermal_crosstalk: {value: 0.035, assumed: conduction through the substrate gives about 2% at 60 µm}
  thermal_decay_um: {value: 100.0, assumed: heat from further away warms the arms of an interferometer alike}
  thermal_spread: {value: 0.2, assumed: wires differ from pair to pair}
  driver_bits: {value: 16, assumed: usual for multichannel current sources}
  driver_range_mw: {value: 120.0, assumed: twice a heater's full turn}
submission:
  top_cell: {value: 'EBeam_{institution}', assumed: the package names no top cell}
  steps:
    - Agree the size of the floor plan with whoever organises the run, and check that the run includes heaters.
    - Arrange your own measurement. SiEPIC's automated test cannot measure this chip.
drc:
  slack_um: {value: 0.002, source: deck}
  angle_deg: {value: 90.0, source: deck}
  max_vertices: {value: 3999, assumed: what older GDS readers take}
  max_cell_name: {value: 32, assumed: what older GDS readers take}
rules:
  silicon_width:
    kind: width
    layer: silicon
    min_um: {value: 0.06, source: deck}
    angle_deg: {value: 80.0, source: deck}
  silicon_space:
    kind: space
    layer: silicon
    min_um: {value: 0.07, source: deck}
    angle_deg: {value: 80.0, source: deck}
  heater_width:
    kind: width
    layer: heater
    min_um: {value: 3.0, source: deck}
    angle_deg: {value: 70.0, source: deck}
  heater_space:
    kind: space
    layer: heater
    min_um: {value: 3.0, source: deck}
  heater_contact:
    kind: contact
    layer: heater
    other: metal
    min_um: {value: 3.0, source: deck}
  metal_width:
    kind: width
    layer: metal
    min_um: {value: 5.0, source: deck}
    angle_deg: {value: 70.0, source: deck}
  metal_space:
    kind: space
    layer: metal
    min_um: {value: 8.0, source: deck}
  opening_width:
    kind: width
    layer: pad_opening
    min_um: {value: 10.0, source: deck}
  opening_space:
    kind: space
    layer: pad_opening
    min_um: {value: 10.0, source: deck}
  opening_without_metal:
    kind: {value: without, assumed: an opening beside a pad is a mistake}
    layer: pad_opening
    other: metal
  devices_overlap:
    kind: {value: overlap, source: checker}
    layer: [68, 0]
    other: [68, 0]
caveats:
  - The optical path through a coupler or a crossing is taken as its length from port to port.
  - SiEPIC's coupler is taken as symmetric. Its two bar paths differ by 107° in SiEPIC's simulation, so the nominal settings hold only after calibration.
