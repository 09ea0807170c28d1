"""hot_melt_granulation in diffrax, under jit and vmap."""

from functools import partial

import diffrax
import jax
import jax.numpy as jnp
import numpy as np

from peers.hot_melt import tables
from peers.numerics import Array

N = 32
BATCH = 128  # the fastest size: larger batches leave the cache, smaller ones pay for dispatch
LOG_EDGES, MATRICES = tables(N, 2e-5)
UNIT = 7.5e-9 / 1665  # of beta0 / density; it keeps the matrices within single precision


def rate(_: object, volumes: jax.Array, scale: jax.Array) -> jax.Array:
    sums = jnp.asarray(MATRICES * UNIT) @ volumes
    return scale * (volumes * sums[N:] + jnp.pad((volumes * sums[:N])[:-1], (1, 0)))


def median(volumes: jax.Array) -> jax.Array:
    above = jnp.cumsum(volumes)
    i = jnp.sum(above < 0.5)
    return jnp.exp(LOG_EDGES[0] + (i + 1 - (above[i] - 0.5) / volumes[i]) * float(np.log(2) / 3))


@jax.jit
@partial(jax.vmap, in_axes=(0, None, None))
def solve_batch(values: jax.Array, times: jax.Array, rtol: float) -> jax.Array:
    beta0, density, feed_d50, sigma = values
    passing = jax.scipy.special.ndtr((LOG_EDGES[1:-1] - jnp.log(feed_d50)) / sigma)
    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(rate),
        diffrax.Tsit5(scan_kind="lax"),
        t0=0.0,
        t1=times[-1],
        dt0=0.1,
        y0=jnp.diff(passing, prepend=0.0, append=1.0),
        args=beta0 / density / UNIT,
        saveat=diffrax.SaveAt(ts=times),
        stepsize_controller=diffrax.PIDController(rtol=rtol, atol=rtol / 100),
        adjoint=diffrax.ForwardMode(),  # a plain loop, without checkpoints for gradients
        throw=False,
    )
    return jax.vmap(median)(solution.ys)


def solve_all(values: Array, times: Array, rtol: float, double: bool) -> Array:
    with jax.enable_x64(double):
        batches = np.split(values, range(BATCH, len(values), BATCH))
        return np.concatenate([solve_batch(batch, times, rtol) for batch in batches])
