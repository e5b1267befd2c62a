inputs: [psi]
outputs: [phi]
gates:
  h: {type: H, in: psi, out: phi}
