# A recursive filter: 1 / (1 − 0.3z), where z = exp(2πi Δf τ) and τ is the loop's whole round trip of 100 ps.
dimension: 1
inputs: [x]
outputs: [y]
gates:
  add:  {type: FI, in: [x, back], out: sum}
  copy: {type: FO, in: sum, out: [y, tap]}
  wait: {type: DELAY, round_trip_ps: 100, in: tap, out: late}
  pole: {type: M, matrix: [[0.3]], in: late, out: back}
