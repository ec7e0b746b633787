objective: {type: coverage, range: 1.0, sources: own.csv}
sites: [{name: p0, x: 0, y: 0}, {name: p1, x: 3, y: 0}, {name: p2, x: 6, y: 0}]
robots:
  r0: {budget: 1, start: [0, 5]}
