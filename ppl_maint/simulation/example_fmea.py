"""Keeps `python -m ppl_maint.simulation.example_fmea` working. The generator is in `examples`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("ppl_maint.examples.example_fmea", run_name="__main__")
