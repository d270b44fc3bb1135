# The algorithm and settings of Oliveira, Wolkowicz and Xu: our baseline for root bounds.
admm:
  precision: float64
  penalty: paper # β = n/3
  first_step: 0.0 # one dual step,
  second_step: 1.618 # of the golden ratio
  weights: false
tracking:
  mode: "off"
cuts:
  mode: "off"
search:
  linear: "off"
bound:
  tolerance: 1.0e-5
  reading: box
  polish: false
