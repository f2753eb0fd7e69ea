"""The model of `fit`, as a Pyro user would write it: python peer_pyro.py LIVES.csv DRAWS.npz"""

import sys

import numpy as np
import pyro
import pyro.distributions as dist
import torch
from harness import cap_memory
from peer_lives import Lives
from pyro.infer import MCMC, NUTS

WARMUP, DRAWS = 300, 1000


def model(lives: Lives) -> None:
    """The shapes are not centred, and the scales are."""
    shape, shape_spread, scale, scale_spread = 0.0, 1.0, lives.log_typical_time, 3.0
    if lives.units > 1:
        shape = pyro.sample("fleet_shape", dist.Normal(shape, shape_spread))
        scale = pyro.sample("fleet_scale", dist.Normal(scale, scale_spread))
        shape_spread = pyro.sample("shape_spread", dist.HalfNormal(0.5))
        scale_spread = pyro.sample("scale_spread", dist.HalfNormal(1.5))
    with pyro.plate("units", lives.units):
        log_shape = shape + shape_spread * pyro.sample("shape_score", dist.Normal(0.0, 1.0))
        log_scale = pyro.sample("log_scale", dist.Normal(scale, scale_spread))
    log_hazard = log_shape.exp()[lives.unit] * (lives.log_hours - log_scale[lives.unit])
    pyro.factor("lives", (lives.failed * (log_shape[lives.unit] + log_hazard) - log_hazard.exp()).sum())


if __name__ == "__main__":
    cap_memory()
    pyro.enable_validation(False)
    pyro.set_rng_seed(0)
    read = Lives.read(sys.argv[1])
    lives = read._replace(
        unit=torch.tensor(read.unit),
        log_hours=torch.tensor(read.log_hours).float(),
        failed=torch.tensor(read.failed).float(),
    )
    kernel = NUTS(lambda: model(lives), jit_compile=True, ignore_jit_warnings=True)
    sampler = MCMC(kernel, num_samples=DRAWS, warmup_steps=WARMUP, disable_progbar=True)
    sampler.run()
    draws = sampler.get_samples(group_by_chain=True)
    log_shape = draws["shape_score"]
    if lives.units > 1:
        log_shape = draws["fleet_shape"][..., None] + draws["shape_spread"][..., None] * log_shape
    np.savez(sys.argv[2], shape=log_shape.exp(), scale=draws["log_scale"].exp())
