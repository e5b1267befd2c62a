# Fig. 3b: the minimal U gate, one coupler between phase shifters.
inputs: [psi]
outputs: [phi]
gates:
  u: {type: U, axis: [1, 2, 2], angle: 70deg, phase: pi/5, architecture: zxz, in: psi, out: phi}
