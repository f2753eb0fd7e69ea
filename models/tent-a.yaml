# Block A of the Nikola Tesla power plant, from Kostić et al. (2019): the lives of their Table 5, and the three
# links of their Table 2. Time is operating time, so repairs take none. A year is 307,866 minutes.
# These lives do not give the failures that the paper counts in its Table 4: see experiments/tent_a.py.
format: 1
name: tent-a
time_unit: minutes
step: 1440
output: block

components:
  K4:
    label: Pipes
    life: {distribution: weibull, shape: 1.10434268, scale: 43093.2339, location: 48.0787597}
    repair: {time: 0}
  K5:
    label: Boiler
    life: {distribution: weibull, shape: 1.316000267, scale: 29683.392}
    repair: {time: 0}
    affected_by:
      K8: {time_shift: {quadratic: 1411.7, linear: 10147}}
  K6:
    label: Turbine
    life: {distribution: weibull, shape: 1.296029204, scale: 56662.714}
    repair: {time: 0}
  K7:
    label: Generator
    life: {distribution: weibull, shape: 1.407753248, scale: 137122.5009}
    repair: {time: 0}
  K8:
    label: Electrical protection
    life: {distribution: weibull, shape: 1.405367947, scale: 132015.68}
    repair: {time: 0}
  K9:
    label: Firing
    life: {distribution: weibull, shape: 2.256622074, scale: 413798.0507}
    repair: {time: 0}
  K10:
    label: Coal supply
    life: {distribution: weibull, shape: 1.654387432, scale: 911901.4621}
    repair: {time: 0}
  K11:
    label: Fuel oil supply
    life: {distribution: weibull, shape: 1.689153944, scale: 480385.2463}
    repair: {time: 0}
  K12:
    label: Other devices
    life: {distribution: weibull, shape: 2.180171632, scale: 36597.6443}
    repair: {time: 0}
    affected_by:
      K6: {time_shift: {quadratic: -745.07, linear: 66630}}
      K8: {time_shift: {quadratic: -1761, linear: 10856}}
  K13:
    label: Power loss
    life: {distribution: weibull, shape: 1.822532337, scale: 299272.1739}
    repair: {time: 0}

processes:
  block:
    parents: [K4, K5, K6, K7, K8, K9, K10, K11, K12, K13]
    gate: and
