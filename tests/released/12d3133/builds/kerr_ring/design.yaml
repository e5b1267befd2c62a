format: 1
name: kerr_ring
technology: cornerstone_si220
die: auto
source: fibre
measure: fibre
inputs:
  psi: 2
outputs: [phi]
gates:
  ring:
    type: KERR_RING
    in: [psi]
    out: [phi]
    radius_um: 20.0
    coupling: 0.05
    detuning: -0.1
