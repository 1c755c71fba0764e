# A cross-docking terminal: 1,859 cells, four inbound and four outbound docks, and a bus for each quarter.
format: 1
size: [13, 13, 11]
ports:
  - {name: in0, kind: load, at: [2, 0, 2]}
  - {name: in1, kind: load, at: [10, 0, 2]}
  - {name: in2, kind: load, at: [2, 0, 8]}
  - {name: in3, kind: load, at: [10, 0, 8]}
  - {name: out0, kind: unload, at: [2, 12, 2]}
  - {name: out1, kind: unload, at: [10, 12, 2]}
  - {name: out2, kind: unload, at: [2, 12, 8]}
  - {name: out3, kind: unload, at: [10, 12, 8]}
segments:
  - {name: low_west, from: [0, 0, 0], to: [6, 12, 5], driver: mock}
  - {name: low_east, from: [7, 0, 0], to: [12, 12, 5], driver: mock}
  - {name: high_west, from: [0, 0, 6], to: [6, 12, 10], driver: mock}
  - {name: high_east, from: [7, 0, 6], to: [12, 12, 10], driver: mock}
