# Four robots cover an office floor. `dssel demo` runs this.
version: 1
map: building_map.yaml
sites: {grid: 1.0, clearance: 0.4}
objective: {type: coverage, range: 6.0, sources: {grid: 0.25}, line_of_sight: true}
topology: ring
robots:
  robot1: {budget: 3, start: [1.5, 8.0]}
  robot2: {budget: 2, start: [13.0, 1.0]}
  robot3: {budget: 3, start: [28.5, 8.0]}
  robot4: {budget: 2, start: [15.0, 15.0], reach: 16.0}
