"""The model of a plant: its components, processes and gauges, period by period."""
