facilities: [Q, W, E]
locations: [left, middle, right]
linear: [[4, 2, 1], [1, 3, 3], [5, 9, 9]]
pair_costs:
  - [W, left, Q, middle, .inf]
  - [W, left, Q, right, .inf]
  - [W, middle, Q, right, .inf]
  - [Q, middle, E, left, 2.5]
unassigned: {E: 6}
