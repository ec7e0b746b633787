# Two robots cover the middle of an office floor, for loopback.launch.py.
version: 1
map: building_map.yaml
sites: {grid: 1.0, clearance: 0.6}
objective: {type: coverage, range: 6.0, sources: {grid: 0.25}, line_of_sight: true}
robot_radius: 0.25
robots:
  robot1: {budget: 2, start: [12.0, 8.0, 3.14], reach: 9.0}
  robot2: {budget: 2, start: [18.5, 8.0, 0.0], reach: 9.0}
