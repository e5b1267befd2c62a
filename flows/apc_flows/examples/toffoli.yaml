# Supplementary Fig. 10a: an electro-optic Toffoli gate, which flips its anbit when both controls are 1.
controls: [c1, c2]
inputs: [psi]
outputs: [phi]
gates:
  toffoli: {type: TOFFOLI, control: [c1, c2], in: psi, out: phi}
