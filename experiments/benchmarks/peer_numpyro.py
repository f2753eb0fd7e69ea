"""The model of `fit`, as a NumPyro user would write it: python peer_numpyro.py LIVES.csv DRAWS.npz"""

import sys

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from harness import cap_memory
from numpyro.infer import MCMC, NUTS
from numpyro.infer.reparam import LocScaleReparam
from peer_lives import Lives

CHAINS, WARMUP, DRAWS = 4, 500, 1000


def model(lives: Lives) -> None:
    log_shape, log_scale = dist.Normal(0.0, 1.0), dist.Normal(lives.log_typical_time, 3.0)
    if lives.units > 1:
        log_shape = dist.Normal(
            numpyro.sample("fleet_shape", log_shape), numpyro.sample("shape_spread", dist.HalfNormal(0.5))
        )
        log_scale = dist.Normal(
            numpyro.sample("fleet_scale", log_scale), numpyro.sample("scale_spread", dist.HalfNormal(1.5))
        )
    with numpyro.plate("units", lives.units):
        with numpyro.handlers.reparam(config={"log_shape": LocScaleReparam(0)}):
            log_shape = numpyro.sample("log_shape", log_shape)
        log_scale = numpyro.sample("log_scale", log_scale)
    log_hazard = jnp.exp(log_shape)[lives.unit] * (lives.log_hours - log_scale[lives.unit])
    numpyro.factor("lives", lives.failed * (log_shape[lives.unit] + log_hazard) - jnp.exp(log_hazard))


if __name__ == "__main__":
    cap_memory()
    lives = Lives.read(sys.argv[1])
    sampler = MCMC(
        NUTS(lambda: model(lives)),
        num_warmup=WARMUP,
        num_samples=DRAWS,
        num_chains=CHAINS,
        chain_method="vectorized",
        progress_bar=False,
    )
    sampler.run(jax.random.key(0))
    draws = sampler.get_samples(group_by_chain=True)
    np.savez(sys.argv[2], shape=np.exp(draws["log_shape"]), scale=np.exp(draws["log_scale"]))
