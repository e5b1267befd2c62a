# Fig. 5b for the laboratory: one laser in, and powers out (Note 1.2).
source: on_chip
measure: differential
inputs: [psi]
outputs: [phi]
gates:
  add:  {type: FI, in: [psi, back], out: sum}
  m1:   {type: M, matrix: [[0.8, 0.3i], [-0.2, 0.5+0.4i]], in: sum, out: chi}
  copy: {type: FO, in: chi, out: [phi, tap]}
  m2:   {type: M, matrix: [[0.05, 0.07], [0.03i, -0.06]], in: tap, out: back}
