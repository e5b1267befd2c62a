# Fig. 5a: the sum and the difference of two anbits.
inputs: [psi, phi]
outputs: [sum, difference]
gates:
  add: {type: FI, in: [psi, phi], out: [sum, difference]}
