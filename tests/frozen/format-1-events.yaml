format: 1
name: events
time_unit: hour
step: 1
output: feed
loads:
  full:
    output: 1
    needs: {feed: 2}
  half: {output: 0.5}
crews: 1
overhaul:
  every: 500
  time: {distribution: fixed, mean: 20}
  cost: 9
  renews: [a]

components:
  a:
    life: {distribution: histogram, edges: [10, 20, 60], shares: [0.5, 0.5]}
    repair:
      time: {distribution: fixed, mean: 5}
      cost: 3
    maintenance:
      time: {distribution: fixed, mean: 2}
      cost: 1
      waits_for_spare: false
    ages_when_idle: true
  b:
    life:
      distribution: weibull
      shape: 2
      scale:
        prior: {distribution: histogram, edges: [10, 20, 60], shares: [0.5, 0.5]}
    affected_by:
      a: {hazard_factor: 2, strength: 0.5}
      c: {added_age: 7}
  c:
    life: {distribution: weibull, shape: 2, scale: 100}
    affected_by:
      a:
        time_shift: {quadratic: 1, linear: 4}

processes:
  feed:
    parents: [a, b, c]
    gate: or
    standby: true
