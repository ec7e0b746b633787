version: 1
frame_id: map
min_separation: 0.5
keep_out: [[[4, 4], [6, 4], [5, 6]]]
objective:
  type: facility_location
  cutoff: 15.0
  sources: [{x: 1.0, y: 1.0, weight: 2.0}, [2.0, 9.0], [9.0, 2.0], [9.0, 8.0, 1.5]]
  regions: [{polygon: [[0, 8], [3, 8], [3, 10], [0, 10]], weight: 2}]
sites:
  - {name: door, x: 2.0, y: 2.0, yaw: 1.0}
  - {name: window, x: 2.0, y: 8.0}
  - {name: middle, x: 5.0, y: 5.0}
topology: {radio_range: 30}
robots:
  robot1: {budget: 2, start: [0.0, 0.0], reach: 20, samples: 100}
  robot2: {budget: 1, start: [10.0, 0.0, 1.5], range: 9, sites: [{name: desk, x: 8.0, y: 6.0}]}
algorithm: {rounds: 20, gradient: auto, samples: 1000, consensus_hops: diameter, refine: true, share_sites: false, seed: 0, switch_margin: 0.01}
