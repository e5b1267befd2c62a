# Fig. 5c: each of two output anbits is a linear function of both inputs.
inputs: [psi1, psi2]
outputs: [phi1, phi2]
gates:
  copy1: {type: FO, in: psi1, out: [a, b]}
  copy2: {type: FO, in: psi2, out: [c, d]}
  m3:    {type: M, matrix: [[0.8, 0.2i], [-0.1, 0.6]], in: a, out: a1}
  m4:    {type: M, matrix: [[0.3, 0.5], [0.1i, -0.4]], in: b, out: b1}
  m5:    {type: M, matrix: [[0.2i, 0.4], [-0.3, 0.1]], in: c, out: c1}
  m6:    {type: M, matrix: [[0.5, 0.1], [0.3i, -0.7]], in: d, out: d1}
  add1:  {type: FI, in: [a1, c1], out: phi1}
  add2:  {type: FI, in: [b1, d1], out: phi2}
