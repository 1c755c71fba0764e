# The 5x5x5 block of the article's wear experiment: every cell moves on all three axes.
format: 1
size: [5, 5, 5]
ports:
  - {name: in, kind: load, at: [2, 0, 2]}
  - {name: out, kind: unload, at: [2, 4, 2]}
wear_limit: 1000
