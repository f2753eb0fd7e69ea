"""Parts as Markov chains, and their grouping, for the planner and the lower bound alike."""
