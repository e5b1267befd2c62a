# What an imported technology has wherever its PDK says nothing. Lengths are in µm.
format: 1
lane_pitch_um: {value: 60, assumed: room for the contacts of a phase shifter between two lanes}
margin_um: {value: 20, assumed: keeps a neighbouring design clear}
waveguide:
  radius_um: {value: 10, assumed: usual for a silicon strip}
  neff: {value: 2.4, assumed: usual for a silicon strip}
  ng: {value: 4.2, assumed: usual for a silicon strip}
  loss_db_per_cm: {value: 2, assumed: usual for a silicon strip}
  bend_loss_db: {value: 0.01, assumed: usual for a bend that a PDK offers}
  kerr_rad_per_w_m: {value: 250, assumed: that of a silicon strip; far less in other materials}
  clearance_um: {value: 5, assumed: far enough for waveguides not to couple}
coupler:
  loss_db: {value: 0.3, assumed: usual for an MMI}
  cross_phase_deg: {value: 90, assumed: 'the PDK has no model, so the split is taken as 50:50 too'}
crossing:
  loss_db: {value: 0.15, assumed: usual for a crossing}
terminator:
  length_um: {value: 10, assumed: the PDK has no terminator that can serve}
  end_width_um: {value: 3, assumed: a horn}
  facet_deg: {value: 20, assumed: a slanted end keeps its reflection out of the waveguide}
grating:
  loss_db: {value: 5, assumed: usual for a fibre coupler}
  pitch_um: {value: 127, assumed: a common fibre array}
heater:
  length_um: {value: 200, assumed: the PDK has no phase shifter that can serve}
  width_um: {value: 2.5, assumed: with sheet_ohm and the length it gives the resistance}
  sheet_ohm: {value: 10, assumed: usual for a titanium nitride film}
  pi_power_mw: {value: 30, assumed: usual for a metal heater without undercut}
  max_rise_k: {value: 350, assumed: 'titanium nitride heaters have held waveguides near 350 °C, arXiv 2504.21262'}
  oxide_w_per_m_k: {value: 1.4, assumed: usual for silica}
electro_optic:
  pi_voltage_v: {value: 5, assumed: usual for some millimetres of lithium niobate}
splitter_rotator:
  loss_db: {value: 0.6, assumed: usual for a splitter-rotator; nothing checks that the cell rotates in this stack}
  facet_width_um: {value: 3, assumed: for a lensed fibre}
wiring:
  width_um: {value: 10, assumed: carries a heater's full current with a margin}
  gap_um: {value: 10, assumed: wider than most processes need}
  ground_width_um: {value: 32, assumed: carries about twelve heaters at full current}
  contact_um: {value: 12, assumed: wider than a wire}
  contact_offset_um: {value: 20, assumed: keeps wires clear of the waveguide's field}
  sheet_ohm: {value: 0.05, assumed: aluminium about 700 nm thick}
  limit_ma_per_um: {value: 3, assumed: for laboratory use}
pads:
  width_um: {value: 100, assumed: usual for a probe or a wire bond}
  height_um: {value: 100, assumed: usual for a probe or a wire bond}
  pitch_um: {value: 125, assumed: a common multi-contact probe}
# Where the PDK's frame has an exclusion zone.
frame:
  facet_overhang_um: {value: 5, assumed: "dicing must cut through the tip; Luxtelligence's examples leave this much"}
variation:
  coherence_length_um: {value: 4170, assumed: 'that of a silicon strip, Opt. Express 23, 16890'}
  coupler_spread_rad: {value: 0.02, assumed: a split of 50 ± 2%}
  loss_spread: {value: 0.1, assumed: a tenth of each loss}
  port_spread_db: {value: 0.5, assumed: usual between the fibre couplers of one chip}
  crossing_crosstalk_db: {value: -40, assumed: usual for a crossing}
  heater_spread: {value: 0.03, assumed: the phase shifters of one die differ little}
  heater_chip_spread: {value: 0.15, assumed: those of two dies differ more}
  thermal_crosstalk: {value: 0.035, assumed: conduction through the substrate gives about 2% at 60 µm}
  thermal_decay_um: {value: 100, assumed: heat from further away warms the arms of an interferometer alike}
  thermal_spread: {value: 0.2, assumed: wires differ from pair to pair}
  driver_bits: {value: 16, assumed: usual for multichannel sources}
  driver_range_mw: {value: 120, assumed: twice a heater's full turn}
drc:
  slack_um: {value: 0.001, assumed: curves are snapped to the grid}
  angle_deg: {value: 45, assumed: usual in a foundry's deck}
  max_vertices: {value: 8190, assumed: the most that GDS holds}
  max_cell_name: {value: 255, assumed: gdsfactory's cells have long names}
# The least width and space of each kind of layer. Each is lowered until the PDK's own cells keep it.
rules: {silicon: 0.1, heater: 1, metal: 2}
