# 4,000 cells with two picking stations on each of two opposite faces, one level above the floor.
format: 1
size: [20, 20, 10]
ports:
  - {name: south-1, kind: both, at: [5, 0, 1], slots: 6}
  - {name: south-2, kind: both, at: [14, 0, 1], slots: 6}
  - {name: north-1, kind: both, at: [5, 19, 1], slots: 6}
  - {name: north-2, kind: both, at: [14, 19, 1], slots: 6}
