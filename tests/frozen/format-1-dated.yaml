format: 1
name: dated
time_unit: hours
step: 1
as_of: '2026-01-01'
currency: EUR

components:
  pump:
    age: 48
    life: {distribution: weibull, shape: 2, scale: 100}
    repair:
      time: {distribution: fixed, mean: 0}
      cost: 5
    maintenance:
      time: {distribution: fixed, mean: 1}
      waits_for_spare: false
      age_limit: 80
  fan:
    initial: 0
    life: {distribution: weibull, shape: 2, scale: 100}
# ppl-maint checksum d014f538d65f99314ac13fe94a188135
