# Fig. 5d: two anbits, each fed back into the other's sum.
inputs: [psi1, psi2]
outputs: [phi1, phi2]
gates:
  add1:  {type: FI, in: [psi1, from2], out: s1}
  add2:  {type: FI, in: [psi2, from1], out: s2}
  m1:    {type: M, matrix: [[0.2, 0.05i], [-0.04, 0.12+0.06i]], in: s1, out: chi}
  m2:    {type: M, matrix: [[0.05, 0.1], [0.03i, -0.06]], in: s2, out: gamma}
  copy1: {type: FO, in: chi, out: [phi1, from1]}
  copy2: {type: FO, in: gamma, out: [phi2, from2]}
