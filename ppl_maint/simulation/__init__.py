"""Simulating a plant under a policy: period by period in `closed_loop`, or event by event in `events`."""
