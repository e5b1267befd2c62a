format: 1
name: niobate
technology: technology.yaml
die: auto
source: fibre
measure: fibre
fibres: one_side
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
