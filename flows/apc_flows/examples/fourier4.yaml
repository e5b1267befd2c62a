# Note 4.2: the Fourier transform of an andit of four rails, as a Clements mesh.
dimension: 4
inputs: [psi]
outputs: [phi]
gates:
  dft:
    type: U
    in: psi
    out: phi
    matrix:
      - [0.5,  0.5,   0.5,  0.5]
      - [0.5,  0.5i, -0.5, -0.5i]
      - [0.5, -0.5,   0.5, -0.5]
      - [0.5, -0.5i, -0.5,  0.5i]
