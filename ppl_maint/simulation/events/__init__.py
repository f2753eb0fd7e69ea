"""A plant in continuous time, from event to event. Arrays are (part, run), and all runs advance together."""
