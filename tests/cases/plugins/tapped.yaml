technology: tapped_process.yaml
inputs: [a]
outputs: [d]
gates:
  tap: {type: TAP, share: 0.2, in: a, out: b}
  clean: {type: CLEAN, in: b, out: c}
  h: {type: H, in: c, out: d}
