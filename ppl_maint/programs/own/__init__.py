"""Users' own Pyro models: examining them, and using them in fits and in plants."""
