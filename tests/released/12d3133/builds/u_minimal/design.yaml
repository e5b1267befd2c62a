format: 1
name: u_minimal
technology: cornerstone_si220
die: auto
source: fibre
measure: fibre
inputs:
  psi: 2
outputs: [phi]
gates:
  u:
    type: U
    in: [psi]
    out: [phi]
    architecture: zxz
    matrix:
      - [0.8874677717065188+0.17213010129762243i, -0.19697546627080534-0.3794375417600837i]
      - [0.4217353131705502+0.07008215203940597i, 0.4379480779070291+0.790840880738978i]
