format: 1
name: time
technology: cornerstone_si220
die: auto
source: fibre
measure: fibre
encoding:
  psi: time
bin_ps: 50.0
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
