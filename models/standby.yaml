# A coal-fired unit of 14 parts, with standby mills and pumps. Figures are from Zulkarnain (2000), who ran it
# for 9,000 hours. The life scales and repair shapes of the last four parts are partly illegible in the copy at
# hand, and are our best reading.
format: 1
name: standby
time_unit: hour
step: 100
output: generation

loads:
  full: {output: 1, needs: {fans: 2, mills: 4, pumps: 2}}
  half: {output: 0.5}

components:
  boiler_control:
    life: {distribution: weibull, shape: 1.5, scale: 550, location: 60}
    repair: {time: {distribution: weibull, shape: 1.65, scale: 96, location: 48}}
    maintenance: {time: 100}
  fan_1:
    life: {distribution: weibull, shape: 1.9, scale: 750, location: 240}
    repair: {time: {distribution: weibull, shape: 1.08, scale: 40, location: 16}}
    maintenance: {time: 30}
  fan_2:
    life: {distribution: weibull, shape: 1.59, scale: 600, location: 192}
    repair: {time: {distribution: weibull, shape: 1.94, scale: 60, location: 24}}
    maintenance: {time: 30}
  mill_1:
    life: {distribution: weibull, shape: 1.7, scale: 1200, location: 120}
    repair: {time: {distribution: weibull, shape: 1.55, scale: 48, location: 8}}
    maintenance: {time: 24}
  mill_2:
    life: {distribution: weibull, shape: 1.8, scale: 1500, location: 100}
    repair: {time: {distribution: weibull, shape: 1.65, scale: 40, location: 12}}
    maintenance: {time: 24}
  mill_3:
    life: {distribution: weibull, shape: 1.6, scale: 2000, location: 150}
    repair: {time: {distribution: weibull, shape: 1.7, scale: 60, location: 24}}
    maintenance: {time: 24}
  mill_4:
    life: {distribution: weibull, shape: 1.5, scale: 2000, location: 165}
    repair: {time: {distribution: weibull, shape: 1.6, scale: 50, location: 20}}
    maintenance: {time: 24}
  mill_5:
    life: {distribution: weibull, shape: 1.6, scale: 1000, location: 70}
    repair: {time: {distribution: weibull, shape: 1.5, scale: 70, location: 30}}
    maintenance: {time: 24}
  mill_6:
    life: {distribution: weibull, shape: 1.4, scale: 900, location: 65}
    repair: {time: {distribution: weibull, shape: 1.7, scale: 100, location: 40}}
    maintenance: {time: 24}
  pump_1:
    life: {distribution: weibull, shape: 1.21, scale: 1320, location: 96}
    repair: {time: {distribution: weibull, shape: 1.21, scale: 96, location: 16}}
    maintenance: {time: 48}
  pump_2:
    life: {distribution: weibull, shape: 1.55, scale: 1500, location: 120}
    repair: {time: {distribution: weibull, shape: 1.5, scale: 120, location: 48}}
    maintenance: {time: 48}
  pump_3:
    life: {distribution: weibull, shape: 1.6, scale: 1000, location: 72}
    repair: {time: {distribution: weibull, shape: 1.8, scale: 240, location: 120}}
    maintenance: {time: 48}
  turbine_bearing:
    life: {distribution: weibull, shape: 1.52, scale: 2400, location: 130}
    repair: {time: {distribution: weibull, shape: 1.55, scale: 200, location: 100}}
    maintenance: {time: 100}
  generator_seal:
    life: {distribution: weibull, shape: 1.65, scale: 700, location: 140}
    repair: {time: {distribution: weibull, shape: 1.9, scale: 350, location: 72}}
    maintenance: {time: 100}

processes:
  fans: {parents: [fan_1, fan_2], gate: or}
  mills: {parents: [mill_1, mill_2, mill_3, mill_4, mill_5, mill_6], gate: {at_least: 2}, standby: true}
  pumps: {parents: [pump_1, pump_2, pump_3], gate: or, standby: true}
  generation: {parents: [boiler_control, fans, mills, pumps, turbine_bearing, generator_seal], gate: and}
