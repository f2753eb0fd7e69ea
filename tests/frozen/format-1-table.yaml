format: 1
name: table
draws: format-1-table.draws.parquet
time_unit: hours
step: 10

components:
  pump:
    age: 20
    life: {distribution: table, ages: [50, 100], cumulative_hazard: {prior: {low: [0.125, 0.5], high: [0.5, 2]}}}
    repair:
      time: {distribution: fixed, mean: 0}
      effectiveness: 0.5
      model: kijima1
      real_age: 40
# Saved with the draws e94dfa6438781320611bf7afc72b303b
# ppl-maint checksum b67824065e762906d8d936370b84fa5f
