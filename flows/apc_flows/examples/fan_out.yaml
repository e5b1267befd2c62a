# Fig. 5a: two copies of an anbit.
inputs: [psi]
outputs: [first, second]
gates:
  copy: {type: FO, in: psi, out: [first, second]}
