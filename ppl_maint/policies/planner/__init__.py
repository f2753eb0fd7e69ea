"""The planner, which minimises a plant's expected cost over replacements and inspections."""
