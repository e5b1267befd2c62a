format: 1
name: mode
technology: cornerstone_si220
die: auto
source: fibre
measure: fibre
encoding:
  psi: mode
  phi: mode
inputs:
  psi: 2
outputs: [phi]
gates:
  h:
    type: U
    in: [psi]
    out: [phi]
    matrix:
      - [0.7071067811865476, 0.7071067811865476]
      - [0.7071067811865476, -0.7071067811865476]
