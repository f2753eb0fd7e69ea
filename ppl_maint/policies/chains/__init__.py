"""Parts as Markov chains, and the parts under each loss, for the planner and the lower bound alike."""
