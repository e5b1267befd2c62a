format: 1
name: one_pole
technology: cornerstone_si220
die: auto
source: fibre
measure: fibre
inputs:
  x: 1
outputs: ["y"]
gates:
  add:
    type: FI
    in: [x, back]
    out: [sum, _]
    n: 1.0
    m: 1.0
  copy:
    type: FO
    in: [sum]
    out: ["y", tap]
    n: 1.0
    m: 1.0
  wait:
    type: DELAY
    in: [tap]
    out: [late]
    delay_ps: 10.0
  pole:
    type: M
    in: [late]
    out: [back]
    matrix:
      - [0.3]
