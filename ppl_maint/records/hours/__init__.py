"""Tables of the hours that each unit spent in each state, period by period."""
