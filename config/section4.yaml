# The team of the paper's Section 4. `dssel demo section4` runs this.
# The paper does not give its field: these sites and sources are uniform draws on a 100 m square.
version: 1
objective:
  type: facility_location
  sources: section4_sources.csv
  reference: [0.0, 0.0]
sites: section4_sites.csv
topology: ring
robots:
  robot1: {budget: 5}
  robot2: {budget: 2, sites: [b1, b2, b3, b4, b5]}
  robot3: {budget: 1, sites: [b1, b2, b3]}
  robot4: {budget: 1, sites: [b1, b2]}
  robot5: {budget: 1, sites: [b1, b2]}
algorithm: {rounds: 50, samples: 1000, seed: 0}
