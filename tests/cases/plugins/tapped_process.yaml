extends: cornerstone_si220
tap:
  length_um: {value: 40, assumed: a test}
  loss_db: {value: 0.4, assumed: a test}
  port_pitch_um: {value: 3.14, assumed: a test}
  crossed: {value: 0.2, assumed: a test}
cleaner:
  length_um: {value: 30, assumed: a test}
  loss_db: {value: 0.1, assumed: a test}
  neff: {value: 2.2, assumed: a test}
