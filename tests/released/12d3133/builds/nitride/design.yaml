format: 1
name: nitride
technology: cornerstone_sin300
die: auto
source: fibre
measure: fibre
inputs:
  psi: 2
outputs: [phi]
gates:
  m:
    type: M
    in: [psi]
    out: [phi]
    matrix:
      - [0.8, 0.0+0.3i]
      - [-0.2, 0.5+0.4i]
