# Methods: the nonlinear gate between two Hadamard gates, so that power steers the anbit.
inputs: [psi]
outputs: [phi]
gates:
  mix:   {type: H, in: psi, out: a}
  kerr:  {type: SPM, length_um: 10000, in: a, out: b}
  unmix: {type: H, in: b, out: phi}
