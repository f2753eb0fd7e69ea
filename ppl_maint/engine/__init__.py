"""Inference: the hidden states of a plant by filtering, and the posterior of a Pyro program by sampling."""
