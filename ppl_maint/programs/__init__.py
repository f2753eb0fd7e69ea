"""The Pyro programs and the distributions that they share."""
