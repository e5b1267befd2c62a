# Lengths are in µm. A parameter is {value: …, source: …} or {value: …, assumed: …};
# a source may be a key of `references`.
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
  data_fit: a least-squares fit to the nominal files under CML/EBeam/source_data of siepic_ebeam_pdk 0.4.53

caveats:
  - The optical path through a coupler or a crossing is taken as its length from port to port.
  - SiEPIC's coupler is taken as symmetric. Its two bar paths differ by 107° in SiEPIC's simulation, so the nominal settings hold only after calibration.

layers:
  silicon: [1, 0]
  heater: [11, 0]
  metal: [12, 0]
  pad_opening: [13, 0]
  outline: [99, 0]
  label: [10, 0]
  black_box: [998, 0]
  # Pins, device outlines and fibre targets.
  unfabricated: [[1, 10], [68, 0], [81, 0]]
  table:
    # From EBeam.lyp of siepic_ebeam_pdk 0.4.53. It does not say which are fabricated, so a doubtful one is.
    SiN: {layer: [4, 0]}
    Si_rib: {layer: [2, 0]}
    Si_Litho193nm: {layer: [1, 69]}
    Oxide_open: {layer: [6, 0]}
    Si_N: {layer: [20, 0]}
    Si_Npp: {layer: [24, 0]}
    VC: {layer: [40, 0]}
    Deep_Trench: {layer: [201, 0]}
    Isolation_Trench: {layer: [203, 0]}
    Dicing: {layer: [210, 0]}
    Laser: {layer: [131, 155]}
    Waveguide: {layer: [1, 99], fabricated: false}
    Text: {layer: [10, 0], fabricated: false}
    Chip_design_area: {layer: [290, 0], fabricated: false}
    Keep_out: {layer: [202, 0], fabricated: false}
    SEM: {layer: [200, 0], fabricated: false}
    DevRec: {layer: [68, 0], fabricated: false}
    PinRec: {layer: [1, 10], fabricated: false}
    PinRecM: {layer: [1, 11], fabricated: false}
    FbrTgt: {layer: [81, 0], fabricated: false}
    Errors: {layer: [999, 0], fabricated: false}
    Lumerical: {layer: [733, 0], fabricated: false}
    BlackBox: {layer: [998, 0], fabricated: false}

lane_pitch_um: {value: 60, assumed: room for a crossing and for heater contacts between two lanes}
margin_um: {value: 20, assumed: keeps a neighbouring design clear}

stack:
  box:
    layer: outline
    material: sio2
    bottom_um: {value: -2, assumed: usual for this process}
    thickness_um: {value: 2, assumed: usual for this process}
  core:
    layer: silicon
    material: si
    bottom_um: {value: 0, source: published}
    thickness_um: {value: 0.22, source: published}
  heater:
    layer: heater
    material: tiw
    bottom_um: {value: 2.2, assumed: usual for this process}
    thickness_um: {value: 0.2, assumed: usual for this process}
  metal:
    layer: metal
    material: al
    bottom_um: {value: 2.4, assumed: usual for this process}
    thickness_um: {value: 0.5, assumed: usual for this process}

waveguide:
  width_um: {value: 0.5, source: cells}
  radius_um: {value: 10, assumed: twice SiEPIC's usual radius; a change of lane must hold its crossing}
  wavelength_nm: {value: 1550, source: cells}
  neff: {value: 2.4455, source: models}
  ng: {value: 4.191, source: models}
  loss_db_per_cm: {value: 1.5, source: published}
  bend_loss_db: {value: 0.0036, assumed: the published 3.8 dB/cm of curved waveguides holds at this radius}
  kerr_rad_per_w_m: {value: 250, assumed: usual for a silicon strip}
  clearance_um: {value: 4, assumed: less than the 4.7 µm between the ports of the coupler}

coupler:
  length_um: {value: 70.75, source: cells}
  port_offset_um: {value: 2.35, source: cells}
  loss_db: {value: 0.04, source: models}
  cell:
    name: ebeam_bdc_te1550
    package: siepic_ebeam_pdk
    file: gds/EBeam/ebeam_bdc_te1550.gds
    port_um: [-35.45, 2.35]
    facing: west
  s_parameters:
    origin: a fit to SiEPIC's simulation
    range_nm: {value: [1500, 1600], source: data_fit}
    fit:
      upper_bar:
        ports: [a0, b0]
        power_db: {value: [-2.978, 0.041, -0.189, -0.209, -0.137], source: data_fit}
        phase_deg: {value: [-99.86, -0.91, -1.36, 0.78], source: data_fit}
        group_path_um: {value: 288.3, source: data_fit}
      lower_bar:
        ports: [a1, b1]
        power_db: {value: [-2.97, -0.037, -0.502, -0.126, 0.183], source: data_fit}
        phase_deg: {value: [152.63, 0.36, -5.05, -0.66], source: data_fit}
        group_path_um: {value: 284.7, source: data_fit}
      down:
        ports: [a0, b1]
        power_db: {value: [-3.072, -0.06, 0.172, 0.185, 0.119], source: data_fit}
        phase_deg: {value: [-179.37, 0.68, 0.64, -0.75], source: data_fit}
        group_path_um: {value: 283.9, source: data_fit}
      up:
        ports: [a1, b0]
        power_db: {value: [-3.117, -0.092, 0.318, 0.243, 0.024], source: data_fit}
        phase_deg: {value: [51.99, -1.29, -7.15, 1.3], source: data_fit}
        group_path_um: {value: 289.2, source: data_fit}
      back:
        ports: [a0, a0]
        power_db: {value: [-43.7, -0.7, -5.3], source: data_fit}
        phase_deg: {value: [110.0], source: data_fit}
        group_path_um: {value: 22.1, source: data_fit}

crossing:
  length_um: {value: 9.6, source: cells}
  loss_db: {value: 0.2, assumed: the published upper bound}
  cell:
    name: ebeam_crossing4
    package: siepic_ebeam_pdk
    file: gds/EBeam/ebeam_crossing4.gds
    port_um: [-4.8, 0]
    facing: west

terminator:
  cell:
    name: ebeam_terminator_te1550
    package: siepic_ebeam_pdk
    file: gds/EBeam/ebeam_terminator_te1550.gds
    port_um: [0, 0]
    facing: east
  s_parameters:
    origin: a fit to SiEPIC's simulation
    range_nm: {value: [1500, 1600], source: data_fit}
    fit:
      back:
        ports: [a, a]
        power_db: {value: [-27.2, 1.2, -13.0], source: data_fit}
        phase_deg: {value: [10.0], source: data_fit}
        group_path_um: {value: 59.5, source: data_fit}

grating:
  loss_db: {value: 4.1, source: published}
  pitch_um: {value: 127, source: checker}
  fibre_um: {value: 20.4, source: cells}
  angle_deg: {value: -31, source: cells}
  polarisation: {value: TE, source: cells}
  automated_test:
    label: {value: opt_in_TE_1550_device_, source: checker}
    detectors_above: {value: 1, source: checker}
    detectors_below: {value: 2, source: checker}
  cell:
    name: ebeam_gc_te1550
    package: siepic_ebeam_pdk
    file: gds/EBeam/ebeam_gc_te1550.gds
    port_um: [0, 0]
    facing: east
  s_parameters:
    origin: a fit to SiEPIC's simulation
    range_nm: {value: [1500, 1600], source: data_fit}
    fit:
      through:
        ports: [a, fibre]
        power_db: {value: [-2.375, 0.194, -7.023, -0.497, -1.916], source: data_fit}

pins:
  layer: [1, 10]
  length_um: {value: 0.1, source: cells}
  outline_layer: [68, 0]
  outline_width_um: {value: 1.5, source: cells}

heater:
  length_um: {value: 200, assumed: twice SiEPIC's usual length halves the filament's temperature rise}
  width_um: {value: 4, source: cells}
  pi_power_mw: {value: 30, assumed: usual for a metal heater without undercut}
  sheet_ohm: {value: 4, assumed: usual for a titanium-tungsten film}
  max_rise_k: {value: 350, assumed: 'the package states no limit; titanium nitride heaters have held waveguides near 350 °C, arXiv 2504.21262'}
  oxide_w_per_m_k: {value: 1.4, assumed: usual for silica}

wiring:
  width_um: {value: 10, assumed: twice the least width; carries a heater's full current with a margin}
  gap_um: {value: 8, source: deck}
  ground_width_um: {value: 32, assumed: carries five heaters at full current}
  contact_um: {value: 12, assumed: wider than a wire and four times the least overlap}
  contact_offset_um: {value: 20, assumed: keeps wires clear of the waveguide's field}
  sheet_ohm: {value: 0.08, assumed: aluminium about 500 nm thick}
  limit_ma_per_um: {value: 3, assumed: for laboratory use; the package states no limit}

pads:
  width_um: {value: 100, assumed: usual for a probe or a wire bond}
  height_um: {value: 100, assumed: usual for a probe or a wire bond}
  pitch_um: {value: 125, assumed: a common multi-contact probe}
  opening_inset_um: {value: 2.5, assumed: the oxide covers the pad's edge}

# The floor plan is as large as the design needs. Extend this file with a die for an area that a run gives you.
dies: {}

variation:
  coherence_length_um: {value: 4170, source: 'measured on strip waveguides of another foundry, Opt. Express 23, 16890'}
  coupler_spread_rad: {value: 0.02, assumed: a split of 50 ± 2%}
  loss_spread: {value: 0.1, assumed: a tenth of each loss}
  port_spread_db: {value: 0.5, assumed: usual between the gratings of one chip}
  crossing_crosstalk_db: {value: -40, source: published}
  two_photon_per_w_m: {value: 100, assumed: 'silicon near 0.7 cm/GW, over a mode of 0.07 µm²'}
  carrier_lifetime_ns: {value: 1, assumed: usual for an undoped silicon strip}
  carrier_index_nm3: {value: 5.3, assumed: 'usual for an electron and a hole in silicon at 1550 nm, taken as linear in their density'}
  mode_area_um2: {value: 0.07, assumed: usual for a silicon strip}
  heater_spread: {value: 0.03, assumed: film thickness and filament width vary little over a die}
  heater_chip_spread: {value: 0.15, assumed: the package gives no figure for a heater's power}
  thermal_crosstalk: {value: 0.035, assumed: conduction through the substrate gives about 2% at 60 µm}
  thermal_decay_um: {value: 100, assumed: heat from further away warms the arms of an interferometer alike}
  thermal_spread: {value: 0.2, assumed: wires differ from pair to pair}
  resistance_rise: {value: 0.05, assumed: 'usual for a thin metal filament at a full turn'}
  resistance_spread: {value: 0.1, assumed: thin films differ in thickness from wafer to wafer}
  substrate_um: {value: 725, assumed: a wafer of 200 mm that was not thinned}
  reflection_db: {value: -40, assumed: usual for a coupler}
  fibre_reflection_db: {value: -20, assumed: usual for a uniform grating}
  driver_bits: {value: 16, assumed: usual for multichannel current sources}
  driver_range_mw: {value: 120, assumed: twice a heater's full turn}

submission:
  top_cell: {value: 'EBeam_{institution}', assumed: the package names no top cell}
  steps:
    - Agree the size of the floor plan with whoever organises the run, and check that the run includes heaters.
    - Arrange your own measurement. SiEPIC's automated test cannot measure this chip.

drc:
  slack_um: {value: 0.002, source: deck}
  angle_deg: {value: 90, source: deck}
  max_vertices: {value: 3999, assumed: what older GDS readers take}
  max_cell_name: {value: 32, assumed: what older GDS readers take}

rules:
  silicon_width:
    kind: width
    layer: silicon
    min_um: {value: 0.06, source: deck}
    angle_deg: {value: 80, source: deck}
  silicon_space:
    kind: space
    layer: silicon
    min_um: {value: 0.07, source: deck}
    angle_deg: {value: 80, source: deck}
  nitride_width:
    kind: width
    layer: [4, 0]
    min_um: {value: 0.12, source: deck}
    angle_deg: {value: 80, source: deck}
  nitride_space:
    kind: space
    layer: [4, 0]
    min_um: {value: 0.12, source: deck}
    angle_deg: {value: 80, source: deck}
  trench_to_metal: {kind: separation, layer: [201, 0], other: metal, min_um: {value: 20, source: deck}}
  heater_width:
    kind: width
    layer: heater
    min_um: {value: 3, source: deck}
    angle_deg: {value: 70, source: deck}
  heater_space: {kind: space, layer: heater, min_um: {value: 3, source: deck}}
  heater_contact: {kind: contact, layer: heater, other: metal, min_um: {value: 3, source: deck}}
  metal_width:
    kind: width
    layer: metal
    min_um: {value: 5, source: deck}
    angle_deg: {value: 70, source: deck}
  metal_space: {kind: space, layer: metal, min_um: {value: 8, source: deck}}
  opening_width: {kind: width, layer: pad_opening, min_um: {value: 10, source: deck}}
  opening_space: {kind: space, layer: pad_opening, min_um: {value: 10, source: deck}}
  opening_without_metal:
    kind: {value: without, assumed: an opening beside a pad is a mistake}
    layer: pad_opening
    other: metal
  devices_overlap:
    kind: {value: overlap, assumed: SiEPIC's functional check marks it; its deck does not and no mask shows it}
    layer: [68, 0]
    other: [68, 0]
