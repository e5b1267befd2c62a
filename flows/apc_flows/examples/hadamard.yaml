# The Hadamard gate: a U gate on one anbit.
inputs: [psi]
outputs: [phi]
gates:
  h: {type: H, in: psi, out: phi}
