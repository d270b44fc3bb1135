# A metal workshop of 60 by 40 metres, with nine departments.
title: Metal workshop
unit: pallet-metres a day
words: {facility: department, location: place}

flow: routings.csv
flow_layout: routings

floor: {columns: 6, rows: 4, cell: [10, 10], blocked: [F1]}  # the stairs
areas: {Store: 400, Cutting: 200, Press: 180, Machining: 200, Welding: 270, Assembly: 400}  # square metres
shapes: {Paint: 3x1}  # a line, which may be turned

fixed: {Receiving: A1}  # the gate for lorries
zones:
  Shipping: [F2:F4]  # the east wall has the docks
  Paint: [A4:F4]  # the extraction runs along the south wall
apart:
  - [Paint, Welding, 25]  # sparks and solvents
