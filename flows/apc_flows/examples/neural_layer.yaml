# Note 5.2: a neural layer in 1-APC. A matrix of weights, then a Kerr activation for each neuron.
dimension: 1
inputs: [x1, x2, x3]
outputs: [y1, y2, y3]
gates:
  weights:
    type: M
    matrix: [[0.5, -1, 0.2], [0.1, 0.3, 0.9], [-0.7, 0, 0.4]]
    in: [x1, x2, x3]
    out: [z1, z2, z3]
  neuron1: {type: SPM, length_um: 8000, in: z1, out: y1}
  neuron2: {type: SPM, length_um: 8000, in: z2, out: y2}
  neuron3: {type: SPM, length_um: 8000, in: z3, out: y3}
