# 1,000 cells with one port at each end, for measuring placement by demand; see docs/simulation.md.
format: 1
size: [10, 10, 10]
ports:
  - {name: in, kind: load, at: [5, 0, 5]}
  - {name: out, kind: unload, at: [5, 9, 5]}
