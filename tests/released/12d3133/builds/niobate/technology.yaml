# Lengths are in µm. A parameter is {value: …, source: …} or {value: …, assumed: …};
# a source may be a key of `references`. When you change a value, change its source too.
format: 1
name: niobate_pdk
title: the gdsfactory PDK niobate
foundry: niobate
layers:
  silicon: [301, 0]
  metal: [323, 0]
  outline: [399, 0]
  label: [99, 0]
  metals: [[321, 0]]
  vias: [[322, 0]]
  etched: [[302, 0]]
lane_pitch_um: {value: 101.0, assumed: the least at which the cells keep clear of each other}
margin_um: {value: 20.0, assumed: keeps a neighbouring design clear}
waveguide:
  width_um: {value: 1.0, source: the PDK's cross-section 'ridge'}
  radius_um: {value: 20.0, source: the PDK's cross-section 'ridge'}
  wavelength_nm: {value: 1550.0, source: the PDK's SAX model 'straight'}
  neff: {value: 1.8, source: the PDK's SAX model 'straight'}
  ng: {value: 2.2, source: the PDK's SAX model 'straight'}
  loss_db_per_cm: {value: 0.4, source: the PDK's SAX model 'straight'}
  bend_loss_db: {value: 0.01, assumed: usual for a bend that a PDK offers}
  kerr_rad_per_w_m: {value: 250.0, assumed: that of a silicon strip; far less in other materials}
  clearance_um: {value: 5.0, assumed: far enough for waveguides not to couple}
  cladding:
    layer_302_0:
      layer: [302, 0]
      width_um: {value: 8.0, source: the PDK's cross-section 'ridge'}
coupler:
  length_um: {value: 60.0, source: the PDK's cell}
  port_offset_um: {value: 2.0, source: the PDK's cell}
  loss_db: {value: 0.2, source: the PDK's SAX model 'mmi2x2'}
  cross_phase_deg: {value: -90.0, source: the PDK's SAX model 'mmi2x2'}
  cell:
    name: niobate_mmi2x2
    port_um: [8.0, 5.0]
    facing: south
    generated: true
    gds: |
      H4sIAAAAAAACA2NgY2BiimCQYWRiwAU4mNh8PJ0YGESYWe0cO829jy3/YOmyQ3/B7KgQBhlW3PqE
      2NjyMvOTEktS43NzM40qjBhYOBgY2HiZGHUZ2PhA+nQEmBkYxAsYGKxmQOhrNxgYzDYgaJg4kGYR
      ZMCuX9aHgUG4A0L/fcHAoGiCoGHiQBqnfp03EHUgGqTP4AqChomj6ddD1s+/AKIORIP02TUgaJg4
      TD87ELMwAACwPdILdAEAAA==
terminator:
  length_um: {value: 10.0, assumed: the PDK has no terminator that can serve}
  end_width_um: {value: 3.0, assumed: a horn}
  facet_deg: {value: 20.0, assumed: a slanted end keeps its reflection out of the waveguide}
grating:
  loss_db: {value: 5.0, assumed: usual for a fibre coupler}
  pitch_um: {value: 127.0, assumed: a common fibre array}
  angle_deg: {value: 0.0, source: a fibre in line with the facet}
  edge: true
  cell:
    name: niobate_edge_coupler
    port_um: [0.0, 0.0]
    facing: west
    generated: true
    gds: |
      H4sIAAAAAAACA2NgY2BiimCQYWRiwAU4mNh8PJ0YGESYWe0cO829jy3/YOmyQ3/B7KgQBhlW3Pok
      2NjyMvOTEktS41NT0lPjk/NLC3JSixhYOBgY2HiZGHUZ2PhAunUEmEHK////xwPRyPiFgcFPAUbD
      xME0iyADdv0gdf8tIPoYTjAwvEqA0TBxMI2sXw/d/g8JEPv5F0D0Q2iYOJgG62cHYhYGADIJQL46
      AQAA
electro_optic:
  length_um: {value: 400.0, source: the PDK's cell}
  pi_voltage_v: {value: 3.5, source: the PDK's SAX model 'eo_phase_shifter'}
  loss_db: {value: 0.25, source: the PDK's SAX model 'eo_phase_shifter'}
  cell:
    name: niobate_eo_phase_shifter
    port_um: [0.0, 0.0]
    facing: west
    signal_um: [0.005, -8.0]
    generated: true
    gds: |
      H4sIAAAAAAACA6WTPUvDUBSGT75uO/gRRRAkoJsOWkdxEdu4iI4O4hIrRNrFFtsf4KiLOLm4dKqT
      4Nhf4Kybo6NjBgdBMJ6cw2lCaEIwgfKE9/S57w3JBQW6fgyOpkPWVdXV4X4DYMGwduo3Wwcvj8H2
      3mhz8HByBI6V7TlKXbQ7Z82+7/kdr9tq9nyv12qf9/1LMKsAalrXNkDNRCus20akhOHvFMvaF6il
      K6HkRHMOxn4t7Qen7M8O2GdKTkz69bR/O2I+fbMnlBxZ1Ifl3ZgFfOuH/0ec0C/z3P63lfFzynMT
      JUcW9WnfwgI+7Q/nxAn9Ms/pp/dFV+2D359QcmRRH/cds4CP+6M5cUK/zJN+I9lfeQ3D+2vmcA1g
      sRtTcmSWrwyb5kT01PxzTMlzfFr/PWB+3nGvUHJkbj/OiehRr1DyHB/Xj7qYqzbfCyVH5vTTnIge
      9saUPOW7Jc+fW/L8uSXPj1vy/Lglv3/3v99/BX8m/AE7mlKTPgYAAA==
connections:
  joint1:
    lower: [323, 0]
    via: [322, 0]
    upper: [321, 0]
wiring:
  width_um: {value: 10.0, assumed: carries a heater's full current with a margin}
  gap_um: {value: 10.0, assumed: wider than most processes need}
  ground_width_um: {value: 32.0, assumed: carries about twelve heaters at full current}
  contact_um: {value: 12.0, assumed: wider than a wire}
  contact_offset_um: {value: 20.0, assumed: keeps wires clear of the waveguide's field}
  sheet_ohm: {value: 0.05, assumed: aluminium about 700 nm thick}
  limit_ma_per_um: {value: 3.0, assumed: for laboratory use}
pads:
  width_um: {value: 100.0, assumed: usual for a probe or a wire bond}
  height_um: {value: 100.0, assumed: usual for a probe or a wire bond}
  pitch_um: {value: 125.0, assumed: a common multi-contact probe}
dies: {}
variation:
  coherence_length_um: {value: 4170.0, assumed: 'that of a silicon strip, Opt. Express 23, 16890'}
  coupler_spread_rad: {value: 0.02, assumed: a split of 50 ± 2%}
  loss_spread: {value: 0.1, assumed: a tenth of each loss}
  port_spread_db: {value: 0.5, assumed: usual between the fibre couplers of one chip}
  crossing_crosstalk_db: {value: -40.0, assumed: usual for a crossing}
  heater_spread: {value: 0.03, assumed: the phase shifters of one die differ little}
  heater_chip_spread: {value: 0.15, assumed: those of two dies differ more}
  thermal_crosstalk: {value: 0.035, assumed: conduction through the substrate gives about 2% at 60 µm}
  thermal_decay_um: {value: 100.0, assumed: heat from further away warms the arms of an interferometer alike}
  thermal_spread: {value: 0.2, assumed: wires differ from pair to pair}
  driver_bits: {value: 16, assumed: usual for multichannel sources}
  driver_range_mw: {value: 120.0, assumed: twice a heater's full turn}
designed_for:
  grating:
    wavelength_nm: {value: 1550.0, source: the wavelength of the technology that the device came from}
    device: cell.name niobate_edge_coupler
  coupler:
    wavelength_nm: {value: 1550.0, source: the wavelength of the technology that the device came from}
    device: cell.name niobate_mmi2x2, length_um 60.0
drc:
  slack_um: {value: 0.001, assumed: curves are snapped to the grid}
  angle_deg: {value: 45.0, assumed: usual in a foundry's deck}
  max_vertices: {value: 8190, assumed: the most that GDS holds}
  max_cell_name: {value: 255, assumed: gdsfactory's cells have long names}
rules:
  silicon_width:
    kind: width
    layer: silicon
    min_um: {value: 0.1, assumed: 'a placeholder from the import, and not the foundry''s rule'}
  silicon_space:
    kind: space
    layer: silicon
    min_um: {value: 0.1, assumed: 'a placeholder from the import, and not the foundry''s rule'}
  metal_width:
    kind: width
    layer: metal
    min_um: {value: 2.0, assumed: 'a placeholder from the import, and not the foundry''s rule'}
  metal_space:
    kind: space
    layer: metal
    min_um: {value: 2.0, assumed: 'a placeholder from the import, and not the foundry''s rule'}
caveats:
- A cell's optical path is taken as its length from port to port, with the waveguide's index.
- The coupler is taken as symmetric and 50:50, so the nominal settings hold only after calibration.
