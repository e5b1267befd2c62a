format: 1
name: kerr_coupler
technology: cornerstone_si220
die: auto
source: fibre
measure: fibre
inputs:
  psi: 2
outputs: [phi]
gates:
  switch:
    type: KERR_COUPLER
    in: [psi]
    out: [phi]
    length_um: 3000.0
    coupling: 1.0
