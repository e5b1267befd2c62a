# Note 2.2: a rotation of the Bloch sphere about any axis, with a global phase (Eq. 2).
inputs: [psi]
outputs: [phi]
gates:
  u: {type: U, axis: [1, 2, 2], angle: 70deg, phase: pi/5, in: psi, out: phi}
