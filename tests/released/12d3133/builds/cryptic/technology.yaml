# Lengths are in µm. A parameter is {value: …, source: …} or {value: …, assumed: …};
# a source may be a key of `references`. When you change a value, change its source too.
format: 1
name: cryptic_pdk
title: the gdsfactory PDK cryptic
foundry: cryptic
layers:
  silicon: [301, 0]
  heater: [311, 0]
  metal: [323, 0]
  outline: [399, 0]
  label: [99, 0]
  pad_opening: [324, 0]
  metals: [[321, 0]]
  vias: [[322, 0]]
lane_pitch_um: {value: 101.0, assumed: the least at which the cells keep clear of each other}
margin_um: {value: 20.0, assumed: keeps a neighbouring design clear}
waveguide:
  width_um: {value: 1.0, source: the PDK's cross-section 'ridge'}
  radius_um: {value: 20.0, source: the PDK's cross-section 'ridge'}
  wavelength_nm: {value: 1550.0, assumed: the PDK does not name its band}
  neff: {value: 2.4, assumed: usual for a silicon strip}
  ng: {value: 4.2, assumed: usual for a silicon strip}
  loss_db_per_cm: {value: 2.0, assumed: usual for a silicon strip}
  bend_loss_db: {value: 0.01, assumed: usual for a bend that a PDK offers}
  kerr_rad_per_w_m: {value: 250.0, assumed: that of a silicon strip; far less in other materials}
  clearance_um: {value: 5.0, assumed: far enough for waveguides not to couple}
coupler:
  length_um: {value: 60.0, source: the PDK's cell}
  port_offset_um: {value: 2.0, source: the PDK's cell}
  loss_db: {value: 0.3, assumed: usual for an MMI}
  cross_phase_deg: {value: 90.0, assumed: 'the PDK has no model, so the split is taken as 50:50 too'}
  cell:
    name: cryptic_mmi2x2
    port_um: [8.0, 5.0]
    facing: south
    generated: true
    gds: |
      H4sIAAAAAAACA2NgY2BiimCQYWRiwAU4mNh8PJ0YGESYWe0cO829jy3/YOmyQ3/B7KgQBhlW3PqE
      2NiSiyoLSjKT43NzM40qjBhYOBgY2HiZGHUZ2PhA+nQEmBkYxAsYGKxmQOhrNxgYzDYgaJg4kGYR
      ZMCuX9aHgUG4A0L/fcHAoGiCoGHiQBqnfp03EHUgGqTP4AqChonD9LMDMQsDAMrdeDE0AQAA
terminator:
  length_um: {value: 10.0, assumed: the PDK has no terminator that can serve}
  end_width_um: {value: 3.0, assumed: a horn}
  facet_deg: {value: 20.0, assumed: a slanted end keeps its reflection out of the waveguide}
grating:
  loss_db: {value: 5.0, assumed: usual for a fibre coupler}
  pitch_um: {value: 127.0, assumed: a common fibre array}
  cell:
    name: cryptic_gc
    port_um: [0.0, 0.0]
    facing: west
    generated: true
    gds: |
      H4sIAAAAAAACA2NgY2BiimCQYWRiwAU4mNh8PJ0YGESYWe0cO829jy3/YOmyQ3/B7KgQBhlW3Pr4
      2NiSiyoLSjKT49OTGVg4GBjYeJkYdRnY+EB6dASYQYr+///HA1HO+IWBwU8BRsPEwTSLIAN2/SB1
      byog+oQ7GBhKDWA0TBxM49RfKQFRVykB0VfNA6Nh4vj11zJA1NUyQPTVfYHRMHH8+hteQNQ1vIDo
      a7oDo2HiCP3sQMzCAACXJWcVsAEAAA==
heater:
  length_um: {value: 200.0, source: the PDK's cell}
  width_um: {value: 2.5, assumed: with sheet_ohm and the length it gives the resistance}
  pi_power_mw: {value: 30.0, assumed: usual for a metal heater without undercut}
  sheet_ohm: {value: 10.0, assumed: usual for a titanium nitride film}
  cell:
    name: cryptic_phase_shifter
    port_um: [0.0, 0.0]
    facing: west
    generated: true
    gds: |
      H4sIAAAAAAACA2NgY2BiimCQYWRiwAU4mNh8PJ0YGESYWe0cO829jy3/YOmyQ3/B7KgQBhlW3Pqk
      2NiSiyoLSjKT4wsyEotT44szMtNKUosYGFg4GBjYeJkYdRnY+ED6dQSYQRr+///HA9HK+IWBmdcB
      RsPEwTSLIEK/Obr+PxIQ/cwvIPohNEwcTOPRjwB2DQwM8g4IGgng0s/0DiIPpoH6wPbDaJg4mn5H
      dPthdqHbDxMH0rj0g80HymO1HyaOpt8J2X72CwwM6gIQ2mwDA4N4AYKGiQNpXPqZvkLkwTRQHzNr
      AYKGiaPpd6bQ/87k+p8diFkYAJzSpbL8AgAA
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
  width_um: {value: 80.0, source: the PDK's cell}
  height_um: {value: 60.0, source: the PDK's cell}
  pitch_um: {value: 105.0, assumed: a common multi-contact probe}
  opening_inset_um: {value: 3.0, source: the PDK's cell}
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
    device: cell.name cryptic_gc
  coupler:
    wavelength_nm: {value: 1550.0, source: the wavelength of the technology that the device came from}
    device: cell.name cryptic_mmi2x2, length_um 60.0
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
  heater_width:
    kind: width
    layer: heater
    min_um: {value: 1.0, assumed: 'a placeholder from the import, and not the foundry''s rule'}
  heater_space:
    kind: space
    layer: heater
    min_um: {value: 1.0, assumed: 'a placeholder from the import, and not the foundry''s rule'}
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
