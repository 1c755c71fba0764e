# A small block on two buses. Containers enter on the lower floor and leave on the upper one,
# so each of them is handed from one driver node to the other.
format: 1
size: [3, 3, 2]
ports:
  - {name: in, kind: load, at: [1, 0, 0]}
  - {name: out, kind: unload, at: [1, 2, 1]}
segments:
  - {name: low, from: [0, 0, 0], to: [2, 2, 0], driver: mock}
  - {name: high, from: [0, 0, 1], to: [2, 2, 1], driver: mock}
