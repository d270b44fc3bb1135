# Exact R steps in float64. Several times slower, but may close near-ties in badly scaled data with fewer nodes.
admm:
  precision: float64
  certificate_bits: 22
tracking:
  mode: "off"
