# Experts' answers, pooled by the average rule. Name one in a plant, as in
#   life: pooled.yaml:QUESTION      scale: {prior: "pooled.yaml:QUESTION"}
# or give it to fit, study or learn, as in --prior "scale=pooled.yaml:QUESTION".
format: 1
questions:
  Seal life: {distribution: histogram, edges: [1, 2, 4], shares: [0.25, 0.75]}
units:
  Seal life: days
