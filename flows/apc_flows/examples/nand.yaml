# Note 5.1: NAND from the Toffoli gate. Send the anbit |1>, which is `--input one=0,1`.
#
#   a b | result
#   0 0 |  |1>
#   0 1 |  |1>
#   1 0 |  |1>
#   1 1 |  |0>
controls: [a, b]
inputs: [one]
outputs: [result]
gates:
  toffoli: {type: TOFFOLI, control: [a, b], in: one, out: result}
