# Fig. 4c: an all-optical CNOT. The four rails carry the tensor product of control and target.
inputs: {psi: 4}
outputs: [phi]
gates:
  not: {type: CNOT, optical_controls: 1, in: psi, out: phi}
