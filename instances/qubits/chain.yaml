flow: chain.csv
distance: couplers.csv
metric: path
terms:
  - {name: error, flow: chain.csv, distance: {file: errors.csv, directed: false}, metric: adjacency}
