# Two TurtleBots in Nav2's sandbox world, for gazebo.launch.py. Each takes the map from its own
# map_server. To plan without ROS, give the path of Nav2's tb3_sandbox.yaml as `map`.
version: 1
map: {topic: map}
sites: {grid: 0.25, clearance: 0.35}
objective: {type: coverage, range: 2.0, sources: {grid: 0.1}, line_of_sight: true}
robots:
  robot1: {budget: 2, start: [-2.0, -0.5, 0.0]}
  robot2: {budget: 2, start: [0.5, 0.5, 0.0]}
