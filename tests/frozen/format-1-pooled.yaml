# Experts' answers, pooled by the average rule. Paste what is in braces into a plant, as in
#   life: HISTOGRAM      repair: {time: HISTOGRAM}      scale: {prior: HISTOGRAM}
# or give it to fit, study or learn, as in --prior "scale=pooled.yaml:QUESTION".
format: 1
questions:
  Mill life: {distribution: histogram, edges: [0, 5000, 6000, 8000, 11000, 12000, 13000, 15000, 17000, 20000, 21000,
      30000], shares: [0.0165456, 0.0234362, 0.102342, 0.204361, 0.209363, 0.0681204, 0.14754, 0.136241, 0.0660714,
      0.0107244, 0.0152542]}
  Mill scale: {distribution: histogram, edges: [2000, 9000, 9500, 12000, 13000, 14000, 16000, 18000, 19000, 30000],
    shares: [0.0336134, 0.0251523, 0.342212, 0.0892656, 0.0503046, 0.297579, 0.100609, 0.0238495, 0.037415]}
  Mill shape: {distribution: histogram, edges: [0.5, 1.5, 2, 2.8, 3, 3.5, 4.5, 5, 8], shares: [0.020915, 0.0660131,
      0.256209, 0.240523, 0.160131, 0.202614, 0.0300654, 0.0235294]}
  Mill repair: {distribution: histogram, edges: [0, 8, 10, 12, 18, 20, 24, 45, 60, 120], shares: [0.01, 0.0630795,
      0.25058, 0.301739, 0.0597462, 0.0694924, 0.16796, 0.0524038, 0.025]}
  Trips last year: {distribution: histogram, edges: [0, 2, 4, 5, 7, 8, 13, 14, 19, 28, 40], shares: [0.00888502,
      0.0570254, 0.0138786, 0.112775, 0.0260737, 0.477058, 0.0529029, 0.130368, 0.099082, 0.0219512]}
  Last fan overhaul: {distribution: histogram, edges: [0, 80, 90, 100, 120, 130, 170, 180, 230, 300, 400], shares: [
      0.027451, 0.0247029, 0.0805308, 0.0891662, 0.257001, 0.282908, 0.0421321, 0.113711, 0.0676916, 0.0147059]}
  Oldest feed pump: {distribution: histogram, edges: [0, 10, 14, 16, 19, 20, 22, 23, 25, 30, 40], shares: [0.0326797,
      0.048366, 0.0813478, 0.210257, 0.0406739, 0.140171, 0.246556, 0.0769905, 0.10335, 0.0196078]}
  Seal change: {distribution: histogram, edges: [0, 2, 3, 4.5, 5, 6, 9, 14, 24], shares: [0.0133053, 0.156886, 0.4118,
      0.0745215, 0.0902194, 0.138305, 0.0904528, 0.0245098]}
  Liner wear: {distribution: histogram, edges: [0, 4, 7, 8, 10, 11, 16, 22, 30], shares: [0.0157576, 0.224715, 0.374905,
      0.141477, 0.0457383, 0.121549, 0.0625253, 0.0133333]}
