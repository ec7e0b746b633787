# The whole budget is needed to link `old`, though a third site would add utility.
objective: {type: coverage, range: 1, sources: [[15, 0], [0, 5]]}
sites: [[5, 0], [10, 0], [0, 5]]
existing_sensors: [{name: old, x: 15, y: 0}]
sensor_network: {base: [0, 0], range: 6}
robots:
  r1: {budget: 2, start: [0, 0]}
