# Seventeen wedding guests, some in families, at three tables. The cost is the liking of the pairs who are separated.
title: Seating plan
words: {facility: guest, location: table}

flow: friends.csv
distance:  # 0 at one table, and 1 between tables
  - ["", Top table, Window, Garden]
  - [Top table, 0, 1, 1]
  - [Window, 1, 0, 1]
  - [Garden, 1, 1, 0]
capacity: 6
together: guests.csv#Family
coordinates:  # only for the picture
  - [name, x, y]
  - [Top table, 2, 3]
  - [Window, 0, 0]
  - [Garden, 4, 0]

fixed: {Amara: Top table, Jonas: Top table}
zones:
  Grandma Ilse: [Top table, Window]  # no steps on the way
apart:
  - [Uncle Bernd, Aunt Carla, 1]  # at different tables
