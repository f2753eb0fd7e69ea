"""Keeps `python -m ppl_maint.simulation.demo_plant` working. The generator is in `examples`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("ppl_maint.examples.demo_plant", run_name="__main__")
