# Four robots that are themselves the sensors follow a hot spot. `dssel demo follow` runs this.
version: 1
area: [[0, 0], [40, 0], [40, 24], [0, 24]]
sites: {grid: 1.5}
objective: {type: coverage, range: 3.5, sources: {grid: 1.0}}
min_separation: 1.0
robots:
  robot1: {budget: 1, speed: 2.0, start: [3, 3]}
  robot2: {budget: 1, speed: 2.0, start: [3, 9]}
  robot3: {budget: 1, speed: 2.0, start: [9, 3]}
  robot4: {budget: 1, speed: 2.0, start: [9, 9]}
