technology: niobate_pdk.yaml
fibres: one_side
inputs: [psi]
outputs: [phi]
gates:
  h: {type: H, in: psi, out: phi}
