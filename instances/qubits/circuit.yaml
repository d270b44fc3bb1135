flow: {file: gates.csv, add_repeats: true}  # a row for each gate on two qubits
distance: couplers.csv
metric: path
