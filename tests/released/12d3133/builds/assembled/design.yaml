format: 1
name: assembled
technology: cornerstone_si220
die: half
source: fibre
measure: fibre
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
