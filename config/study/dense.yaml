# A block of 1,000 cells for docs/simulation.md, with four load ports in front and four unload ports behind.
format: 1
size: [10, 10, 10]
ports:
  - {name: front1, kind: load, at: [2, 0, 2]}
  - {name: front2, kind: load, at: [7, 0, 2]}
  - {name: front3, kind: load, at: [2, 0, 7]}
  - {name: front4, kind: load, at: [7, 0, 7]}
  - {name: back1, kind: unload, at: [2, 9, 2]}
  - {name: back2, kind: unload, at: [7, 9, 2]}
  - {name: back3, kind: unload, at: [2, 9, 7]}
  - {name: back4, kind: unload, at: [7, 9, 7]}
