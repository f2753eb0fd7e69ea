"""Keeps `python -m ppl_maint.simulation.linked_log` working. The generator is in `examples`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("ppl_maint.examples.linked_log", run_name="__main__")
