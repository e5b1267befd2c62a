# The process, metal, dies and rules of cornerstone_si220, with the foundry's strip devices for 1310 nm.
format: 1
extends: cornerstone_si220
name: cornerstone_si220_oband
title: CORNERSTONE 220 nm silicon on insulator at 1310 nm, with heaters

references:
  cross_section: the strip_1310nm cross-section of cornerstone-uos/cornerstone-pdk
  rib_grating: CORNERSTONE MPW 48 Standard Components sheet, for the rib grating with the same teeth
  simulated: CORNERSTONE's simulated S-parameters at 1310 nm, in cornerstone-uos/cornerstone-community
  oband_data_fit: a least-squares fit to Si_220nm_passive/sparams/SOI220nm_1310nm_TE_STRIP_* in cornerstone-uos/cornerstone-community

caveats:
  - The optical path through an MMI or a crossing is taken as its length from port to port.
  - The foundry's packaging template is for 1550 nm. A chip on it has gratings for 1310 nm in the same places.

mode_converter: null

waveguide:
  width_um: {value: 0.4, source: components}
  radius_um: {value: 10, source: cross_section}
  wavelength_nm: {value: 1310, source: components}
  neff: {value: 2.52, source: cspdk}
  ng: {value: 4.33, source: cspdk}
  loss_db_per_cm: {value: 3, assumed: as at 1550 nm; the foundry publishes no loss at 1310 nm}
  bend_loss_db: {value: 0.017, source: components}
  kerr_rad_per_w_m: {value: 250, assumed: as at 1550 nm}

coupler:
  length_um: {value: 93.5, source: components}
  port_offset_um: {value: 1.015, source: components}
  loss_db: {value: 0.11, source: simulated}
  s_parameters:
    origin: a fit to CORNERSTONE's simulation
    range_nm: {value: [1260, 1360], source: oband_data_fit}
    fit:
      bar:
        ports: [a0, b0]
        power_db: {value: [-3.12, 0.246, -0.362, 0.061, -0.087], source: oband_data_fit}
        phase_deg: {value: [173.93, -0.7, -4.55, 0.73], source: oband_data_fit}
        group_path_um: {value: 381.2, source: oband_data_fit}
      bar_echo:
        ports: [a0, b0]
        power_db: {value: [-62.4, -33.4, -19.2], source: oband_data_fit}
        phase_deg: {value: [-31.9], source: oband_data_fit}
        group_path_um: {value: 708.7, source: oband_data_fit}
      cross:
        ports: [a0, b1]
        power_db: {value: [-3.116, 0.194, -0.443, 0.036, 0.028], source: oband_data_fit}
        phase_deg: {value: [-95.76, -0.05, -4.24, 0.48], source: oband_data_fit}
        group_path_um: {value: 381.4, source: oband_data_fit}
      cross_echo:
        ports: [a0, b1]
        power_db: {value: [-61.4, -28.5, -14.7], source: oband_data_fit}
        phase_deg: {value: [-76.1], source: oband_data_fit}
        group_path_um: {value: 710.5, source: oband_data_fit}
      back:
        ports: [a0, a0]
        power_db: {value: [-48.4, -12.3, -1.1], source: oband_data_fit}
        phase_deg: {value: [-159.0], source: oband_data_fit}
        group_path_um: {value: 539.7, source: oband_data_fit}
      back_across:
        ports: [a0, a1]
        power_db: {value: [-44.1, -10.2, 3.2], source: oband_data_fit}
        phase_deg: {value: [176.0], source: oband_data_fit}
        group_path_um: {value: 544.3, source: oband_data_fit}

crossing:
  length_um: {value: 8.47, source: components}
  loss_db: {value: 0.24, source: components}
  step_um: {value: 0.385, source: components}
  half_widths_um:
    value: [0.200, 0.300, 0.600, 0.584, 0.584, 0.653, 0.714, 0.850, 0.925]
    source: components
  s_parameters:
    origin: a fit to CORNERSTONE's simulation
    range_nm: {value: [1260, 1360], source: oband_data_fit}
    fit:
      through:
        ports: [a0, b0]
        power_db: {value: [-0.034, 0.022, -0.053, 0.001, 0.042], source: oband_data_fit}
        phase_deg: {value: [11.2, 0.21, -0.2, 0.14], source: oband_data_fit}
        group_path_um: {value: 26.2, source: oband_data_fit}
      back:
        ports: [a0, a0]
        power_db: {value: [-46.0, -4.8, -2.9], source: oband_data_fit}
        phase_deg: {value: [182.0], source: oband_data_fit}
        group_path_um: {value: 34.4, source: oband_data_fit}
      crosstalk:
        ports: [a0, a1]
        power_db: {value: [-51.6, -1.5, -0.8], source: oband_data_fit}
        phase_deg: {value: [59.0], source: oband_data_fit}
        group_path_um: {value: 27.2, source: oband_data_fit}

grating:
  loss_db: {value: 5.5, source: rib_grating}
  angle_deg: {value: 10, source: rib_grating}
  polarisation: {value: TE, source: components}
  teeth:
    count: {value: 80, source: components}
    start_um: {value: 351.875, source: components}
    period_um: {value: 0.5, source: components}
    length_um: {value: 0.25, source: components}
  s_parameters:
    origin: a fit to CORNERSTONE's simulation
    range_nm: {value: [1260, 1360], source: oband_data_fit}
    fit:
      through:
        ports: [a, fibre]
        power_db: {value: [-3.443, 5.187, -6.69, -1.531, 0.115], source: oband_data_fit}

heater:
  pi_power_mw: {value: 25, assumed: the upper end of the foundry's target scaled from 1550 nm to 1310 nm}

directional_coupler:
  cross_length_um: {value: 83.4, assumed: 'a full-vector finite-element solution with vertical walls; the foundry publishes no coupler, and none was measured'}
  decay_um: {value: 0.093, assumed: from the same solution}
  cross_length_change_per_nm: {value: 0.0006, assumed: "from apc-pdk's mode solver, for an index of 3.503 in oxide"}
  decay_change_per_nm: {value: -0.0012, assumed: from the same solver}

variation:
  coherence_length_um: {value: 4170, assumed: 'as measured at 1550 nm at another foundry, Opt. Express 23, 16890'}
  loss_spread: {value: 0.1, assumed: as at 1550 nm}
  port_spread_db: {value: 0.5, assumed: the foundry's gratings lose 5 to 6 dB}
  carrier_index_nm3: {value: 3.8, assumed: as at 1550 nm scaled by the square of the wavelength}
  crossing_crosstalk_db: {value: -51, source: simulated}
  driver_range_mw: {value: 100, assumed: twice a heater's full turn}
