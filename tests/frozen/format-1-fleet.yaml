format: 1
name: fitted
draws: format-1-fleet.draws.parquet
description: Its priors and draws are the posterior of a study (Weibull wear with seasonal trips). Each part starts
  new, and is not repaired. The saved plant cannot hold all of this model. It has seasonal failures spread evenly
  over the year. The draws are worth only 22 independent ones (ESS; 400 are wanted), so the ends of the intervals
  are rough. Raise --draws.
time_unit: hours
step: 168

components:
  Intake_screen:
    label: Intake screen
    life: {distribution: table, ages: [5.02715e-06, 3.13451e-05, 0.000195442, 0.00121861, 0.00759826, 0.0473764,
        0.2954, 1.84187, 11.4844, 28.6769, 71.6069, 178.805, 446.481, 1114.88, 2783.88, 4399.09, 6951.45, 10984.7,
        17358, 27429.1, 43343.5, 68491.4, 108230, 171025, 270254, 427055, 674831, 1066370, 1685070, 2662750, 4207680,
        10506700, 26235600], cumulative_hazard: {prior: {low: [2.4796e-10, 1.5444e-09, 9.6293e-09, 6.004e-08, 3.7436e-07,
            2.3342e-06, 1.4554e-05, 9.0748e-05, 0.00056584, 0.0014129, 0.0035282, 0.0088107, 0.022005, 0.054973,
            0.13744, 0.21744, 0.34427, 0.5457, 0.86395, 1.3659, 2.1613, 3.4459, 5.4031, 8.538, 13.502, 21.306, 33.627,
            53.087, 83.824, 132.38, 209.09, 521.74, 1302.2], high: [4.4162e-07, 1.0577e-06, 2.5472e-06, 6.1829e-06,
            1.5212e-05, 3.847e-05, 0.00010313, 0.00031019, 0.0015647, 0.0037782, 0.0092416, 0.022789, 0.051279,
            0.11512, 0.27677, 0.43974, 0.70041, 1.1197, 1.7992, 2.9126, 4.7638, 8.4415, 32.612, 213.91, 1706, 14379,
            197860, 2508300, 38191000, 740030000, 17614000000, 39428000000000, 8.691e+17]}}}
    replace_cost: 1
# Saved with the draws 142acfe5b4620f3bd9bd1474743c3cd6
# ppl-maint checksum fd389dfe6cb58e550f72e7cc5ec75433
