# Lengths are in µm. A parameter is {value: …, source: …} or {value: …, assumed: …};
# a source may be a key of `references`. When you change a value, change its source too.
format: 1
name: cornerstone_si220
title: CORNERSTONE 220 nm silicon on insulator, with heaters
foundry: CORNERSTONE
references:
  guidelines: CORNERSTONE MPW 48 Design Guidelines (March 2026), sections 5 and 7
  oxides: CORNERSTONE MPW 48 Design Guidelines (March 2026)
  components: CORNERSTONE MPW 48 Standard Components sheet and GDS template
  precheck: how CORNERSTONE's KLayout pre-check, version 3.1, applies the guidelines
  cspdk: the value in gdsfactory's cspdk, not a measurement
  data_fit: a least-squares fit to Si_220nm_passive/sparams/SOI220nm_1550nm_TE_STRIP_* in cornerstone-uos/cornerstone-community
  solver: apc-pdk's mode solver, for 0.22 µm of index 3.476 in oxide of 1.444; not a measurement
layers:
  silicon: [3, 0]
  heater: [39, 0]
  metal: [41, 0]
  outline: [99, 0]
  label: [100, 0]
  grating: [6, 0]
  etched: [[4, 0], [5, 0]]
  table:
    heater_filaments:
      layer: [39, 0]
    laser_bottom_contacts:
      layer: [43, 2]
    laser_trench:
      layer: [47, 2]
    photodiode_area:
      layer: [140, 1]
      fabricated: false
    laser_area:
      layer: [143, 1]
      fabricated: false
    laser_waveguide:
      layer: [144, 1]
      fabricated: false
    photodiode_active_area:
      layer: [147, 1]
      fabricated: false
    photodiode_exclusion_zone:
      layer: [150, 1]
      fabricated: false
    laser_exclusion_zone:
      layer: [151, 1]
      fabricated: false
    electron_beam_etch:
      layer: [60, 0]
    FinalChipSize:
      layer: [99, 1]
      fabricated: false
    Text:
      layer: [66, 0]
      fabricated: false
    DevRec:
      layer: [68, 0]
      fabricated: false
    PinRec:
      layer: [1, 10]
      fabricated: false
    PinRecM:
      layer: [1, 11]
      fabricated: false
    FbrTgt:
      layer: [81, 0]
      fabricated: false
    Errors:
      layer: [999, 0]
      fabricated: false
    Covered:
      layer: [2015, 13]
      fabricated: false
    PHIX_GC_Epoxy:
      layer: [2015, 75]
      fabricated: false
lane_pitch_um: {value: 60.0, assumed: room for a crossing and for heater contacts between two lanes}
margin_um: {value: 20.0, assumed: keeps etch trenches inside the design area}
waveguide:
  width_um: {value: 0.45, source: components}
  radius_um: {value: 10.0, source: components}
  wavelength_nm: {value: 1550.0, source: components}
  neff: {value: 2.38, source: cspdk}
  ng: {value: 4.3, source: cspdk}
  loss_db_per_cm: {value: 3.0, source: cspdk}
  bend_loss_db: {value: 0.012, source: components}
  bend_loss_exponent: {value: 1.0, assumed: 'between scattering at the outer wall, which gives 0, and mismatch at the ends, which gives 2'}
  kerr_rad_per_w_m: {value: 250.0, assumed: usual for a silicon strip}
  clearance_um: {value: 6.0, source: guidelines}
coupler:
  length_um: {value: 82.5, source: components}
  port_offset_um: {value: 1.015, source: components}
  loss_db: {value: 0.33, source: components}
  mmi:
    body_width_um: {value: 6.0, source: components}
    taper_length_um: {value: 20.0, source: components}
    taper_width_um: {value: 1.5, source: components}
  s_parameters:
    origin: a fit to CORNERSTONE's simulation
    range_nm: {value: [1500.0, 1600.0], source: data_fit}
    fit:
      bar:
        ports: [a0, b0]
        power_db: {value: [-3.186, 0.32, -0.313, 0.076, 0.021], source: data_fit}
        phase_deg: {value: [-152.29, 0.01, -2.32, 0.58], source: data_fit}
        group_path_um: {value: 306.1, source: data_fit}
      bar_echo:
        ports: [a0, b0]
        power_db: {value: [-55.1, -18.4, -11.7], source: data_fit}
        phase_deg: {value: [-68.4], source: data_fit}
        group_path_um: {value: 554.4, source: data_fit}
      cross:
        ports: [a0, b1]
        power_db: {value: [-3.206, 0.384, -0.387, -0.056, 0.086], source: data_fit}
        phase_deg: {value: [-61.22, -0.62, -2.43, 0.64], source: data_fit}
        group_path_um: {value: 306.3, source: data_fit}
      cross_echo:
        ports: [a0, b1]
        power_db: {value: [-56.3, -15.6, -5.8], source: data_fit}
        phase_deg: {value: [-112.8], source: data_fit}
        group_path_um: {value: 555.3, source: data_fit}
      back:
        ports: [a0, a0]
        power_db: {value: [-45.6, -11.6, -0.5], source: data_fit}
        phase_deg: {value: [-167.0], source: data_fit}
        group_path_um: {value: 425.9, source: data_fit}
      back_across:
        ports: [a0, a1]
        power_db: {value: [-40.5, -11.2, -2.0], source: data_fit}
        phase_deg: {value: [171.0], source: data_fit}
        group_path_um: {value: 430.7, source: data_fit}
crossing:
  length_um: {value: 9.24, source: components}
  loss_db: {value: 0.12, source: components}
  step_um: {value: 0.385, source: components}
  half_widths_um: {value: [0.225, 0.219, 0.3, 0.6, 0.667, 0.685, 0.709, 0.8, 0.794, 0.924], source: components}
  s_parameters:
    origin: a fit to CORNERSTONE's simulation
    range_nm: {value: [1500.0, 1600.0], source: data_fit}
    fit:
      through:
        ports: [a0, b0]
        power_db: {value: [-0.167, 0.08, 0.037, -0.019, -0.037], source: data_fit}
        phase_deg: {value: [150.58, 0.12, -0.32, -0.15], source: data_fit}
        group_path_um: {value: 27.5, source: data_fit}
      back:
        ports: [a0, a0]
        power_db: {value: [-40.7, -4.7, -7.1], source: data_fit}
        phase_deg: {value: [-16.0], source: data_fit}
        group_path_um: {value: 45.6, source: data_fit}
      crosstalk:
        ports: [a0, a1]
        power_db: {value: [-56.9, -1.7, 8.5], source: data_fit}
        phase_deg: {value: [162.0], source: data_fit}
        group_path_um: {value: 29.3, source: data_fit}
terminator:
  length_um: {value: 10.0, assumed: the foundry publishes no terminator}
  end_width_um: {value: 3.0, assumed: a horn; the least width of silicon rules out a fine tip}
  facet_deg: {value: 20.0, assumed: a slanted end keeps its reflection out of the waveguide}
grating:
  length_um: {value: 392.0, source: components}
  width_um: {value: 10.0, source: components}
  loss_db: {value: 6.0, source: components}
  pitch_um: {value: 127.0, assumed: a common fibre array}
  taper_length_um: {value: 350.0, source: components}
  teeth:
    count: {value: 60, source: components}
    start_um: {value: 350.342, source: components}
    period_um: {value: 0.63, source: components}
    length_um: {value: 0.315, source: components}
    width_um: {value: 11.0, source: components}
  angle_deg: {value: 10.0, source: components}
  polarisation: {value: TE, source: components}
  s_parameters:
    origin: a fit to CORNERSTONE's simulation
    range_nm: {value: [1500.0, 1600.0], source: data_fit}
    fit:
      through:
        ports: [a, fibre]
        power_db: {value: [-4.421, 5.304, -4.15, -0.504, 0.035], source: data_fit}
heater:
  length_um: {value: 200.0, source: components}
  width_um: {value: 2.0, source: components}
  pi_power_mw: {value: 30.0, assumed: the upper end of the foundry's target}
  sheet_ohm: {value: 10.0, assumed: usual for a titanium nitride film}
  max_rise_k: {value: 350.0, assumed: 'the foundry states no limit; titanium nitride heaters have held waveguides near 350 °C, arXiv 2504.21262'}
  oxide_w_per_m_k: {value: 1.4, assumed: usual for silica}
directional_coupler:
  min_gap_um: {value: 0.25, assumed: above the least gap of silicon}
  max_gap_um: {value: 0.4, assumed: wider gaps make long couplers}
  cross_length_um: {value: 36.8, assumed: 'a full-vector finite-element solution with vertical walls; the foundry publishes no coupler, and none was measured'}
  decay_um: {value: 0.124, assumed: from the same solution}
  bend_length_um: {value: 3.0, assumed: coupling in the approach bends}
  cross_length_change_per_nm: {value: 0.0019, assumed: 'from apc-pdk''s mode solver, for an index of 3.476 in oxide'}
  decay_change_per_nm: {value: -0.0014, assumed: from the same solver}
mode_converter:
  length_um: {value: 100.75, source: solver}
  port_pitch_um: {value: 6.0, source: guidelines}
  facet_width_um: {value: 3.0, assumed: for a lensed fibre; the facet must be diced and polished}
  loss_db: {value: 0.3, assumed: usual for such a coupler; none has been made in this process}
  crosstalk_db: {value: -25.7, source: solver}
  bandwidth_nm: {value: 87.0, source: solver}
  bus_width_um: {value: 0.934, source: solver}
  gap_um: {value: 0.22, assumed: above the least gap of silicon}
  coupling_length_um: {value: 36.75, source: solver}
  bend_length_um: {value: 16.0, source: solver}
  wavelength_nm: {value: 1550.0, source: components}
  rail_width_um: {value: 0.45, source: components}
  converted_if_narrower: {value: 0.72, source: solver}
  converted_if_wider: {value: 0.76, source: solver}
stack:
  box:
    layer: outline
    material: sio2
    bottom_um: {value: -2.0, source: oxides}
    thickness_um: {value: 2.0, source: oxides}
  core:
    layer: silicon
    without: grating
    material: si
    bottom_um: {value: 0.0, source: CORNERSTONE's process_overview.yaml}
    thickness_um: {value: 0.22, source: CORNERSTONE's process_overview.yaml}
  grating_etch:
    layer: grating
    within: silicon
    material: si
    bottom_um: {value: 0.0, source: CORNERSTONE's process_overview.yaml}
    thickness_um: {value: 0.15, source: CORNERSTONE's process_overview.yaml}
  slab:
    layer: [5, 0]
    material: si
    bottom_um: {value: 0.0, source: CORNERSTONE's process_overview.yaml}
    thickness_um: {value: 0.1, source: CORNERSTONE's process_overview.yaml}
  heater:
    layer: heater
    material: tin
    bottom_um: {value: 1.22, assumed: the guidelines' 1 µm of top oxide lies over the silicon}
    thickness_um: {value: 0.15, source: CORNERSTONE's process_overview.yaml}
  metal:
    layer: metal
    material: al
    bottom_um: {value: 1.37, assumed: it lies on the filament}
    thickness_um: {value: 0.22, source: CORNERSTONE's process_overview.yaml}
wiring:
  width_um: {value: 6.0, assumed: carries twice a heater's full current}
  gap_um: {value: 10.0, source: guidelines}
  ground_width_um: {value: 32.0, assumed: carries twelve heaters at full current}
  contact_um: {value: 12.0, assumed: above the advised overlap of 10}
  contact_offset_um: {value: 20.0, assumed: keeps wires clear of the waveguide's field}
  sheet_ohm: {value: 0.15, assumed: aluminium about 200 nm thick}
  limit_ma_per_um: {value: 3.0, assumed: for laboratory use; the foundry publishes no limit}
pads:
  width_um: {value: 100.0, source: components}
  height_um: {value: 100.0, source: components}
  pitch_um: {value: 120.0, source: components}
dies:
  half:
    width_um: {value: 5500.0, source: guidelines}
    height_um: {value: 4900.0, source: guidelines}
  full:
    width_um: {value: 11470.0, source: guidelines}
    height_um: {value: 4900.0, source: guidelines}
    template:
      pads:
        width_um: {value: 150.0, source: components}
        height_um: {value: 200.0, source: components}
        pitch_um: {value: 300.0, source: components}
      pad_count: {value: 31, source: components}
      first_pad_x_um: {value: -4615.0, source: components}
      pad_y_um: {value: 2300.0, source: components}
      grating_count: {value: 16, source: components}
      grating_pitch_um: {value: 250.0, source: components}
      port_x_um: {value: 4923.0, source: components}
variation:
  coherence_length_um: {value: 4170.0, source: 'measured on strip waveguides of another foundry, Opt. Express 23, 16890'}
  coupler_spread_rad: {value: 0.02, assumed: a split of 50 ± 2%; the foundry publishes no spread}
  loss_spread: {value: 0.1, assumed: 'gives an MMI 0.03 dB, half of its measured imbalance'}
  port_spread_db: {value: 0.5, assumed: the foundry's gratings lose 5.5 to 6.5 dB}
  crossing_crosstalk_db: {value: -59.0, source: CORNERSTONE's simulated S-parameters of the strip crossing}
  two_photon_per_w_m: {value: 100.0, assumed: 'silicon near 0.7 cm/GW, over a mode of 0.07 µm²'}
  carrier_lifetime_ns: {value: 1.0, assumed: usual for an undoped silicon strip}
  carrier_index_nm3: {value: 5.3, assumed: 'usual for an electron and a hole in silicon at 1550 nm, taken as linear in their density'}
  mode_area_um2: {value: 0.07, assumed: usual for a silicon strip}
  heater_spread: {value: 0.03, assumed: film thickness and filament width vary little over a die}
  heater_chip_spread: {value: 0.15, assumed: the foundry gives only an upper target for a heater's power}
  thermal_crosstalk: {value: 0.035, assumed: conduction through the substrate gives about 2% at 60 µm}
  thermal_decay_um: {value: 100.0, assumed: heat from further away warms the arms of an interferometer alike}
  thermal_spread: {value: 0.2, assumed: wires and trenches differ from pair to pair}
  resistance_rise: {value: 0.05, assumed: usual for a thin metal filament at a full turn}
  resistance_spread: {value: 0.1, assumed: thin films differ in thickness from wafer to wafer}
  substrate_um: {value: 725.0, assumed: a wafer of 200 mm that was not thinned}
  reflection_db: {value: -40.0, source: CORNERSTONE's simulated S-parameters of the strip MMI}
  fibre_reflection_db: {value: -20.0, assumed: usual for a uniform grating}
  driver_bits: {value: 16, assumed: usual for multichannel current sources}
  driver_range_mw: {value: 120.0, assumed: twice a heater's full turn}
submission:
  top_cell: {value: 'Cell0_{institution}', source: 'CORNERSTONE MPW 48 Design Guidelines (March 2026), section 8'}
  steps:
  - These rules and the packaging template are those of MPW 48. Compare them with the guidelines of your call.
  - Sign up for the call before its sign-up deadline, and have your institution agree to the terms and conditions.
  - Upload the layout and a purchase order together, at www.cornerstone.sotonfab.co.uk/gds-file-upload.
  - The diced chip is larger than the design area. If it goes on a board, state its size on the submission form.
drc:
  slack_um: {value: 0.001, source: precheck}
  angle_deg: {value: 45.0, source: precheck}
  max_vertices: {value: 3999, assumed: what older GDS readers take}
  max_cell_name: {value: 32, assumed: what older GDS readers take}
rules:
  silicon_width:
    kind: width
    layer: silicon
    min_um: {value: 0.35, source: guidelines}
  silicon_space:
    kind: space
    layer: silicon
    min_um: {value: 0.2, source: guidelines}
  silicon_piece_width:
    kind: piece_width
    layer: silicon
    min_um: {value: 0.35, source: precheck}
  silicon_piece_space:
    kind: piece_space
    layer: silicon
    min_um: {value: 0.2, source: precheck}
  guide_space:
    kind: parallel_space
    layer: silicon
    min_um: {value: 5.0, source: guidelines}
    run_um: {value: 50.0, assumed: longer than the tapers of two couplers that abut}
    advised: true
  etch_width:
    kind: width
    layer: [4, 0]
    min_um: {value: 0.2, source: guidelines}
  etch_space:
    kind: space
    layer: [4, 0]
    min_um: {value: 0.35, source: guidelines}
  slab_width:
    kind: width
    layer: [5, 0]
    min_um: {value: 0.25, source: guidelines}
  slab_space:
    kind: space
    layer: [5, 0]
    min_um: {value: 0.25, source: guidelines}
  grating_width:
    kind: width
    layer: grating
    min_um: {value: 0.2, source: guidelines}
  grating_space:
    kind: space
    layer: grating
    min_um: {value: 0.25, source: guidelines}
  grating_long_space:
    kind: long_space
    layer: grating
    min_um: {value: 0.35, source: guidelines}
    run_um: {value: 20.0, source: guidelines}
    slack_um: {value: 0.0, source: precheck}
  grating_overhang:
    kind: overhang
    layer: grating
    other: silicon
    min_um: {value: 0.201, source: precheck}
    slack_um: {value: 0.0, source: precheck}
  grating_without_silicon:
    kind: {value: without, assumed: a tooth beside the silicon is a mistake}
    layer: grating
    other: silicon
  grating_under_heater:
    kind: {value: overlap, source: guidelines}
    layer: grating
    other: heater
  grating_under_metal:
    kind: {value: overlap, source: guidelines}
    layer: grating
    other: metal
  ebeam_width:
    kind: width
    layer: [60, 0]
    min_um: {value: 0.06, source: precheck}
  ebeam_space:
    kind: space
    layer: [60, 0]
    min_um: {value: 0.06, source: precheck}
  ebeam_overhang:
    kind: overhang
    layer: [60, 0]
    other: silicon
    min_um: {value: 0.201, source: precheck}
    slack_um: {value: 0.0, source: precheck}
  laser_zone_on_heater:
    kind: {value: overlap, source: guidelines}
    layer: [151, 1]
    other: [39, 0]
  laser_zone_on_metal:
    kind: {value: overlap, source: guidelines}
    layer: [151, 1]
    other: metal
  heater_width:
    kind: width
    layer: heater
    min_um: {value: 0.6, source: guidelines}
  heater_space:
    kind: space
    layer: heater
    min_um: {value: 10.0, source: guidelines}
  heater_contact:
    kind: contact
    layer: heater
    other: metal
    min_um: {value: 10.0, source: guidelines}
    advised: true
  metal_width:
    kind: width
    layer: metal
    min_um: {value: 2.0, source: guidelines}
  metal_space:
    kind: space
    layer: metal
    min_um: {value: 10.0, source: guidelines}
  label_width:
    kind: width
    layer: label
    min_um: {value: 0.25, source: guidelines}
  label_space:
    kind: space
    layer: label
    min_um: {value: 0.25, source: guidelines}
  label_on_silicon:
    kind: {value: overlap, assumed: a label is etched and would cut a guide}
    layer: label
    other: silicon
    advised: true
caveats:
- The optical path through an MMI or a crossing is taken as its length from port to port.
