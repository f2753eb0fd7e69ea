"""Computing the posterior of any Pyro program whose parameters are continuous."""
