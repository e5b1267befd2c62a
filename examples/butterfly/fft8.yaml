# The discrete Fourier transform of eight rails, on 12 MZIs. A mesh for any unitary would take 28.
inputs: {signal: 8}
outputs: [spectrum]
gates:
  fft: {type: FFT, in: signal, out: spectrum}
