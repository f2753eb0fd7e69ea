"""Simulated fleets in which the true cost of every replacement policy is known.

The worlds judge ppl_maint's advice, so they use none of its code. `description` says what a world can
contain, `catalogue` lists the worlds, `generator` writes their logs, `truth` costs a policy, and `scoring`
compares advice with the best policy.
"""
