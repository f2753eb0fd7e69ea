format: 1
name: frozen
draws: format-1.draws.parquet
time_unit: day
step: 7
output: flow

components:
  pump:
    life: {distribution: weibull, shape: {prior: [1, 3], name: shape}, scale: 90}
    repair: {rate: 0.1}
    replace_cost: 10
  seal:
    states: [good, worn, failed]
    transition:
    - {dirichlet: [8, 2, 0]}
    - [0, 0.9, 0.1]
    - [0, 0, 1]

processes:
  flow:
    loss: 100
    gate:
      noisy_or:
        pump: {}
        seal: {worn: 0.2}

gauges:
  vibration:
    measures: pump
    levels: [calm, rough]
    bands: [2.5]
    p_level:
      working: [0.9, 0.1]
      failed: [0.2, 0.8]
