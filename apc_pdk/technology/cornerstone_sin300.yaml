# Lengths are in µm. A parameter is {value: …, source: …} or {value: …, assumed: …};
# a source may be a key of `references`. The layer `silicon` is the waveguides' core, here nitride.
format: 1
name: cornerstone_sin300
title: CORNERSTONE 300 nm silicon nitride, with heaters
foundry: CORNERSTONE

references:
  guidelines: CORNERSTONE Silicon Nitride 300 nm MPW 13 Design Guidelines (June 2026)
  components: CORNERSTONE Silicon Nitride MPW 13 Standard Components sheet and GDS template
  overview: SiN_300nm/process_overview.yaml in cornerstone-uos/cornerstone-pdk
  cells: the 1550 nm cells and cross-section under SiN_300nm in cornerstone-uos/cornerstone-pdk
  simulated: CORNERSTONE's simulated S-parameters at 1550 nm, in cornerstone-uos/cornerstone-community
  precheck: how CORNERSTONE's KLayout pre-check for nitride, version 2.1, applies the rules
  cspdk: the value in gdsfactory's cspdk, not a measurement
  data_fit: a least-squares fit to SiN_300nm/sparams/SiN300nm_1550nm_TE_STRIP_* in cornerstone-uos/cornerstone-community

caveats:
  - The optical path through an MMI or a crossing is taken as its length from port to port.
  - Bends have the foundry's least radius, 30 µm, and a simulated loss. It suggests 80 µm where there is room.

layers:
  silicon: [203, 0]
  grating: [204, 0]
  heater: [39, 0]
  metal: [41, 0]
  outline: [99, 0]
  label: [100, 0]
  etched: [[22, 0]]
  unfabricated: [[140, 1], [147, 1], [150, 1]]
  table:
    # From section 5.2 of the guidelines.
    photodiode_area: {layer: [140, 1], fabricated: false}
    photodiode_active_area: {layer: [147, 1], fabricated: false}
    photodiode_exclusion_zone: {layer: [150, 1], fabricated: false}
    # From SiN_300nm/layers.lyp in cornerstone-uos/cornerstone-pdk.
    Text: {layer: [66, 0], fabricated: false}
    DevRec: {layer: [68, 0], fabricated: false}
    PinRec: {layer: [1, 10], fabricated: false}
    PinRecM: {layer: [1, 11], fabricated: false}
    FbrTgt: {layer: [81, 0], fabricated: false}
    Errors: {layer: [999, 0], fabricated: false}

lane_pitch_um: {value: 160, assumed: room for five bend radii and a crossing between two lanes}
margin_um: {value: 20, assumed: keeps etch trenches inside the design area}

stack:
  box:
    layer: outline
    material: sio2
    bottom_um: {value: -3, source: overview}
    thickness_um: {value: 3, source: overview}
  core:
    layer: silicon
    without: grating
    material: sin
    bottom_um: {value: 0, source: overview}
    thickness_um: {value: 0.3, source: overview}
  heater:
    layer: heater
    material: tin
    bottom_um: {value: 2.3, assumed: the 2 µm of top oxide lie over the nitride}
    thickness_um: {value: 0.15, source: overview}
  metal:
    layer: metal
    material: al
    bottom_um: {value: 2.45, assumed: it lies on the filament}
    thickness_um: {value: 0.22, source: overview}

waveguide:
  width_um: {value: 1.2, source: cells}
  radius_um: {value: 30, source: cells}
  wavelength_nm: {value: 1550, source: cells}
  neff: {value: 1.60, source: cspdk}
  ng: {value: 1.95, source: cspdk}
  loss_db_per_cm: {value: 0.6, assumed: the upper end of the foundry's target}
  bend_loss_db: {value: 0.109, source: simulated}
  bend_loss_exponent: {value: 1.59, assumed: a power law through the foundry's simulated 0.109 dB at 30 µm and 0.023 dB at 80 µm}
  kerr_rad_per_w_m: {value: 1, assumed: usual for a nitride strip}
  clearance_um: {value: 12, assumed: leaves the gap of 10 µm that the guidelines advise}

coupler:
  length_um: {value: 332, source: cells}
  port_offset_um: {value: 3.05, source: cells}
  loss_db: {value: 0.78, source: simulated}
  mmi:
    body_width_um: {value: 18, source: cells}
    taper_length_um: {value: 50, source: cells}
    taper_width_um: {value: 4.5, source: cells}
  s_parameters:
    origin: a fit to CORNERSTONE's simulation
    range_nm: {value: [1500, 1600], source: data_fit}
    fit:
      bar:
        ports: [a0, b0]
        power_db: {value: [-3.816, 0.71, -0.168, 0.053, 0.019], source: data_fit}
        phase_deg: {value: [-42.85, 0.22, -1.23, 0.31], source: data_fit}
        group_path_um: {value: 576.2, source: data_fit}
      cross:
        ports: [a0, b1]
        power_db: {value: [-3.761, 0.64, -0.216, 0.059, 0.046], source: data_fit}
        phase_deg: {value: [49.83, -0.54, -0.26, 0.35], source: data_fit}
        group_path_um: {value: 576.5, source: data_fit}
      back:
        ports: [a0, a0]
        power_db: {value: [-46.9, -5.4, -0.1], source: data_fit}
        phase_deg: {value: [116.0], source: data_fit}
        group_path_um: {value: 894.1, source: data_fit}
      back_across:
        ports: [a0, a1]
        power_db: {value: [-43.2, -5.7, -0.2], source: data_fit}
        phase_deg: {value: [-70.0], source: data_fit}
        group_path_um: {value: 978.8, source: data_fit}

crossing:
  length_um: {value: 9, source: cells}
  loss_db: {value: 0.16, source: simulated}
  step_um: {value: 0.046, assumed: samples the curved outline of the foundry's cell about as finely as it is drawn}
  half_widths_um:
    value: [
      0.600, 0.843, 1.061, 1.267, 1.449, 1.615, 1.758, 1.883, 1.984, 2.067, 2.125, 2.162, 2.176, 2.166,
      2.133, 2.075, 1.992, 1.886, 1.758, 1.619, 1.471, 1.326, 1.187, 1.064, 0.965, 0.894, 0.852, 0.834,
      0.835, 0.850, 0.873, 0.900, 0.923, 0.939, 0.946, 0.945, 0.938, 0.928, 0.917, 0.908, 0.903, 0.903,
      0.910, 0.923, 0.939, 0.955, 0.969, 0.980, 0.985, 0.982, 0.969, 0.950, 0.927, 0.903, 0.881, 0.865,
      0.857, 0.862, 0.878, 0.905, 0.936, 0.966, 0.990, 1.003, 0.999, 0.972, 0.919, 0.911, 0.922, 0.932,
      0.942, 0.953, 0.963, 0.973, 0.984, 0.994, 1.004]
    source: cells
  s_parameters:
    origin: a fit to CORNERSTONE's simulation
    range_nm: {value: [1500, 1600], source: data_fit}
    fit:
      through:
        ports: [a0, b0]
        power_db: {value: [-0.16, -0.004, 0.024, -0.005, -0.017], source: data_fit}
        phase_deg: {value: [-56.94, 0.08, -0.0, -0.11], source: data_fit}
        group_path_um: {value: 15.7, source: data_fit}
      back:
        ports: [a0, a0]
        power_db: {value: [-35.7, -0.4, -11.5], source: data_fit}
        phase_deg: {value: [-165.0], source: data_fit}
        group_path_um: {value: 20.2, source: data_fit}
      crosstalk:
        ports: [a0, a1]
        power_db: {value: [-45.1, -3.1, -2.6], source: data_fit}
        phase_deg: {value: [49.0], source: data_fit}
        group_path_um: {value: 14.0, source: data_fit}

terminator:
  length_um: {value: 30, assumed: the foundry publishes no terminator}
  end_width_um: {value: 6, assumed: a horn; the least width of nitride rules out a fine tip}
  facet_deg: {value: 20, assumed: a slanted end keeps its reflection out of the waveguide}

grating:
  length_um: {value: 250, source: cells}
  width_um: {value: 10, source: cells}
  taper_length_um: {value: 200, source: cells}
  loss_db: {value: 11.5, assumed: half of what the foundry measured through two gratings of this period; it simulates 5.7}
  pitch_um: {value: 127, assumed: a common fibre array}
  angle_deg: {value: 20, source: components}
  polarisation: {value: TE, source: cells}
  teeth:
    count: {value: 22, source: cells}
    start_um: {value: 211.62, source: cells}
    period_um: {value: 1.32, source: cells}
    length_um: {value: 0.66, source: cells}
    width_um: {value: 11, source: cells}
  s_parameters:
    origin: a fit to CORNERSTONE's simulation
    range_nm: {value: [1500, 1600], source: data_fit}
    fit:
      through:
        ports: [a, fibre]
        power_db: {value: [-5.704, 2.739, -1.972, 0.096, 0.157], source: data_fit}

heater:
  length_um: {value: 700, assumed: "stays under max_rise_k with 15% to spare; the foundry's 200 µm would rise by over 1,000 K at a full turn"}
  width_um: {value: 2, source: guidelines}
  pi_power_mw: {value: 175, assumed: the upper end of the foundry's target for nitride}
  sheet_ohm: {value: 10, assumed: usual for a titanium nitride film}
  max_rise_k: {value: 350, assumed: 'the foundry states no limit; titanium nitride heaters have held waveguides near 350 °C, arXiv 2504.21262'}
  oxide_w_per_m_k: {value: 1.4, assumed: usual for silica}

wiring:
  width_um: {value: 14, assumed: carries a ring's full current and four times a heater's}
  gap_um: {value: 10, source: overview}
  ground_width_um: {value: 76, assumed: carries over twenty heaters at full current}
  contact_um: {value: 16, assumed: a little wider than a wire}
  contact_offset_um: {value: 24, assumed: keeps wires clear of the waveguide's field}
  sheet_ohm: {value: 0.15, assumed: aluminium about 200 nm thick}
  limit_ma_per_um: {value: 3, assumed: for laboratory use; the foundry publishes no limit}

pads:
  width_um: {value: 100, source: components}
  height_um: {value: 100, source: components}
  pitch_um: {value: 120, source: components}

dies:
  full:
    width_um: {value: 11470, source: components}
    height_um: {value: 15450, source: components}

directional_coupler:
  min_gap_um: {value: 0.4, assumed: above the least gap of nitride}
  max_gap_um: {value: 0.8, assumed: wider gaps make long couplers}
  cross_length_um: {value: 50.9, assumed: 'a full-vector finite-element solution with vertical walls; the foundry publishes no coupler, and none was measured'}
  decay_um: {value: 0.33, assumed: from the same solution}
  cross_length_change_per_nm: {value: -0.0012, assumed: "from apc-pdk's mode solver, for an index of 1.996 in oxide"}
  decay_change_per_nm: {value: -0.00036, assumed: from the same solver}
  bend_length_um: {value: 6, assumed: coupling in the approach bends}

variation:
  coherence_length_um: {value: 4170, assumed: 'as for silicon strips, Opt. Express 23, 16890; nitride should vary less'}
  coupler_spread_rad: {value: 0.02, assumed: 'a split of 50 ± 2%; the foundry publishes no spread'}
  loss_spread: {value: 0.1, assumed: as for silicon; the foundry publishes no spread}
  port_spread_db: {value: 0.5, assumed: as for silicon; the foundry publishes no spread}
  crossing_crosstalk_db: {value: -45, source: simulated}
  two_photon_per_w_m: {value: 0, assumed: two photons fall short of nitride's band gap}
  heater_spread: {value: 0.03, assumed: film thickness and filament width vary little over a die}
  heater_chip_spread: {value: 0.15, assumed: the foundry gives only an upper target for a heater's power}
  thermal_crosstalk: {value: 0.035, assumed: as for silicon; the oxide and the substrate are the same}
  thermal_decay_um: {value: 100, assumed: heat from further away warms the arms of an interferometer alike}
  thermal_spread: {value: 0.2, assumed: wires and trenches differ from pair to pair}
  resistance_rise: {value: 0.05, assumed: 'usual for a thin metal filament at a full turn'}
  resistance_spread: {value: 0.1, assumed: thin films differ in thickness from wafer to wafer}
  substrate_um: {value: 725, assumed: a wafer of 200 mm that was not thinned}
  reflection_db: {value: -40, assumed: usual for a coupler}
  fibre_reflection_db: {value: -20, assumed: usual for a uniform grating}
  driver_bits: {value: 16, assumed: usual for multichannel current sources}
  driver_range_mw: {value: 700, assumed: twice a heater's full turn}

submission:
  top_cell: {value: 'Cell0_{institution}', source: guidelines}
  steps:
    - These rules are those of cornerstone-pdk, and keep those of MPW 13. Compare them with the guidelines of your call.
    - Sign up for the call before its sign-up deadline, and have your institution agree to the terms and conditions.
    - Order the option with heaters.
    - Upload the layout and a purchase order together, at www.cornerstone.sotonfab.co.uk/gds-file-upload.
    - The diced chip is about 12.5 × 16.5 mm. If it goes on a board, state its size on the submission form.

drc:
  slack_um: {value: 0, source: precheck}
  angle_deg: {value: 1, source: precheck}
  max_vertices: {value: 3999, assumed: what older GDS readers take}
  max_cell_name: {value: 32, assumed: what older GDS readers take}

rules:
  silicon_width: {kind: width, layer: silicon, min_um: {value: 0.25, source: overview}}
  silicon_long_width:
    kind: long_width
    layer: silicon
    min_um: {value: 0.35, source: overview}
    run_um: {value: 20, source: overview}
  silicon_space: {kind: space, layer: silicon, min_um: {value: 0.25, source: overview}}
  guide_space:
    kind: parallel_space
    layer: silicon
    min_um: {value: 10, source: guidelines}
    run_um: {value: 110, assumed: longer than the tapers of two couplers that abut}
    advised: true
  grating_width: {kind: width, layer: grating, min_um: {value: 0.25, source: overview}}
  grating_space: {kind: space, layer: grating, min_um: {value: 0.25, source: overview}}
  grating_long_space:
    kind: long_space
    layer: grating
    min_um: {value: 0.35, source: overview}
    run_um: {value: 20, source: overview}
  grating_without_silicon:
    kind: {value: without, assumed: a tooth beside the nitride is a mistake}
    layer: grating
    other: silicon
  grating_under_heater: {kind: {value: overlap, assumed: metal would shade a grating}, layer: grating, other: heater}
  grating_under_metal: {kind: {value: overlap, assumed: metal would shade a grating}, layer: grating, other: metal}
  opening_width: {kind: width, layer: [22, 0], min_um: {value: 20, source: overview}}
  opening_space: {kind: space, layer: [22, 0], min_um: {value: 20, source: overview}}
  heater_width: {kind: width, layer: heater, min_um: {value: 0.6, source: overview}}
  heater_space: {kind: space, layer: heater, min_um: {value: 10, source: overview}}
  heater_contact:
    kind: contact
    layer: heater
    other: metal
    min_um: {value: 2, source: guidelines}
    advised: true
  metal_width: {kind: width, layer: metal, min_um: {value: 2, source: overview}}
  metal_space: {kind: space, layer: metal, min_um: {value: 10, source: overview}}
  label_width: {kind: width, layer: label, min_um: {value: 0.25, source: overview}}
  label_space: {kind: space, layer: label, min_um: {value: 0.25, source: overview}}
  label_on_silicon:
    kind: {value: overlap, assumed: a label is etched and would cut a waveguide}
    layer: label
    other: silicon
    advised: true
