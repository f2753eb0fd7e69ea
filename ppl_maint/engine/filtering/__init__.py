"""Inferring the hidden states of a plant from its readings."""
