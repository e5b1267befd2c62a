# Fig. 5b with a loop too strong for passive silicon. No foundry makes this technology.
technology: reference_active
inputs: [psi]
outputs: [phi]
gates:
  add:  {type: FI, in: [psi, back], out: sum}
  m1:   {type: M, matrix: [[0.8, 0.3i], [-0.2, 0.5+0.4i]], in: sum, out: chi}
  copy: {type: FO, in: chi, out: [phi, tap]}
  m2:   {type: M, matrix: [[0.6, 0.2], [0.1i, -0.7]], in: tap, out: back}
