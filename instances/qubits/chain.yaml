flow: chain.csv
distance: couplers.csv
metric: path
terms:
  - {name: error, flow: chain.csv, distance: errors.csv, metric: adjacency}
