format: 1
name: plant
draws: saved-0.1.0.draws.parquet
step: 1

components:
  pump:
    life: {distribution: exponential, mean: {prior: [5, 50]}}
