# Fig. 4d: an electro-optic CNOT. The control selects one of two sets of heater settings.
controls: [c]
inputs: [psi]
outputs: [phi]
gates:
  not: {type: CNOT, control: c, in: psi, out: phi}
