# Multi-state blower of Dahia, Bellaouar and Dron (2021): seven parts that wear, fail and are repaired.
# The rates and factors are the paper's. It gives no step, and does not say how the parts feed the blower:
# here a step is one hour, and each part acts on the blower once.
# Repair is perfect. For the paper's imperfect repair, add `to: [0.6, 0.3, 0.1]` to each.
format: 1
name: blower
time_unit: hour
step: 1
jumps: one
output: blower

components:
  chucks:
    states: &states [perfect, ds1, ds2, fault]
    rates: &rates
      perfect: {ds1: 0.4, ds2: 0.5, fault: 0.1}
      ds1: {ds2: 0.4, fault: 0.5}
      ds2: {fault: 0.4}
    base_rate: 0.0068
    repair: {rate: 0.011}
  furnace:
    states: *states
    rates: *rates
    base_rate: 0.0135
    repair: {rate: 0.07}
  wheel:
    states: *states
    rates: *rates
    base_rate: 0.0028
    repair: {rate: 0.012}
  plc:
    states: *states
    rates: *rates
    base_rate: 0.0018
    repair: {rate: 0.009}
  blowing_wheel:
    states: *states
    rates: *rates
    base_rate: 0.0012
    repair: {rate: 0.015}
  cooling:
    states: *states
    rates: *rates
    base_rate: 0.0011
    repair: {rate: 0.023}
  compressed_air:
    states: *states
    rates: *rates
    base_rate: 0.0016
    repair: {rate: 0.01}

processes:
  chucks_subsystem:
    gate:
      noisy_or:
        chucks: {ds1: 0.04, ds2: 0.075}
        furnace: {ds1: 0.05, ds2: 0.08}
  blower:
    gate:
      noisy_or:
        chucks: {ds1: 0.04, ds2: 0.075}
        furnace: {ds1: 0.05, ds2: 0.08}
        wheel: {ds1: 0.025, ds2: 0.03}
        plc: {ds1: 0.025, ds2: 0.04}
        blowing_wheel: {ds1: 0.021, ds2: 0.076}
        cooling: {ds1: 0.03, ds2: 0.06}
        compressed_air: {ds1: 0.04, ds2: 0.06}
