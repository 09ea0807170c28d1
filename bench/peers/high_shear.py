"""high_shear_breakage (mechanistic kernel, halves) in NumPy, with sparse transfers.

All that depends on the pivot alone is computed once per instance, and only where granules break.
"""

from collections.abc import Callable
from functools import cache, reduce

import numpy as np
from scipy import sparse

from peers.numerics import Array, Integrator, Settings

OUTPUT = "d43"
DEFAULTS = dict(
    breakage_constant=2.664e-10, solid_surface_energy=0.0448, surface_tension=0.0728,
    binder_viscosity=1e-3, contact_angle=0.754, solid_density=2720, liquid_density=1000,
    air_viscosity=1.85e-5, air_density=1.2,
    particle_modulus=4.5e10, wall_modulus=7e10, impeller_modulus=2e11,
    particle_poisson=0.22, wall_poisson=0.17, impeller_poisson=0.30,
    particle_restitution=0.6, wall_restitution=0.5, impeller_restitution=0.8,
    circularity=1, drag_coefficient=0.47, seed_area=0.202, wall_area=0.613, impeller_area=0.306,
    min_diameter=246e-6, gap_speed=0.05, half_gap=2e-7, tip_speed=5.24, speed_ratio=0.1,
    initial_diameter=549e-6, initial_porosity=0.3, liquid_ratio=0.25,
    consolidation_rate=5e-5, min_porosity=0.2,
)  # fmt: skip

V0 = np.pi / 6 * 549e-6**3
AXES = (
    0.7 * V0 * 2.0 ** np.arange(-7, 4),
    np.append(0, 0.175 * V0 * 2.0 ** np.arange(-6, 4)),
    np.append(0, 0.125 * V0 * 2.0 ** np.arange(-6, 5)),
)
SOLID, LIQUID, GAS = (axis.ravel() for axis in np.meshgrid(*AXES, indexing="ij"))
VOLUME = SOLID + LIQUID + GAS
DIAMETER = np.cbrt(6 / np.pi * VOLUME)
AREA = np.pi * DIAMETER**2
GAS_GAP = np.resize(np.append(np.inf, np.diff(AXES[2])), len(GAS))


def share(axis: Array, points: Array) -> Array:
    """[pivot][point]: each point divided between its neighbours on the axis."""
    return np.array([np.interp(points, axis, unit) for unit in np.eye(len(axis))])


@cache
def halving() -> sparse.csc_array:
    """[pivot][parent]: the change of number per breakage.

    Halves of the lowest solid class make up their parent again, so nothing changes there.
    """
    births = 2 * reduce(sparse.kron, [sparse.csc_array(share(x, x / 2)) for x in AXES])
    change = (births - sparse.eye_array(len(SOLID))) * (SOLID[0] < SOLID)
    return sparse.csc_array(change)


def bridge(p: Settings, radius: Array, liquid: Array) -> Array:
    """The force of the liquid bridge between two spheres of this radius."""
    angle, gap, target = (
        min(p["contact_angle"], np.pi / 2),
        p["half_gap"] / radius,
        liquid / radius**3,
    )
    filling, step = np.full_like(radius, np.pi / 4), np.pi / 8
    for _ in range(48):
        psi, y, cap = np.pi / 2 - angle - filling, np.sin(filling), 1 - np.cos(filling)
        height, flat = gap + cap, np.abs(psi) < 0.01
        sine, cosine = np.where(flat, 1, np.sin(psi)), np.cos(psi)
        square, cube = psi * psi, sine * sine * sine
        f1 = np.where(flat, psi * (1 / 3 + 2 / 45 * square), (psi / sine - cosine) / (2 * sine))
        f2 = np.where(flat, 2 / 15 * square, (sine - psi * cosine) / cube - 1 / 3)
        held = height * (y * y + height * (height * f2 - 2 * y * f1)) - cap * cap * (1 - cap / 3)
        filling += np.where(2 * np.pi * held < target, step, -step)
        step /= 2
    psi, y, height = np.pi / 2 - angle - filling, np.sin(filling), gap + 1 - np.cos(filling)
    neck = y - height * np.tan(psi / 2)
    capillary = radius * np.maximum(neck * (1 + neck * np.sin(psi) / height), 0)
    rupture = min(p["circularity"], 1) * (1 + angle / 2) * np.cbrt(liquid)
    friction = (1 + np.cos(angle)) * (radius * y) ** 2 / rupture
    viscous = 1.5 * p["binder_viscosity"] * p["gap_speed"] / p["half_gap"] * radius**2
    return np.pi * (p["surface_tension"] * (capillary + friction) + viscous)


def strength(p: Settings, radius: Array, liquid: Array, gas: Array) -> Array:
    half, wet = radius / np.cbrt(2), liquid > 0
    total = 3 / 8 * p["solid_surface_energy"] * half**2 / radius**3
    saturation = liquid[wet] / (liquid + gas)[wet]
    total[wet] += saturation * bridge(p, half[wet], liquid[wet]) / (np.pi * radius[wet] ** 2)
    return total


def impact(p: Settings, body: str, speed: float) -> float:
    """The Hertz stress against a body is this number times (mass / radius^3)^(1/5)."""
    give = sum(
        (1 - min(p[f"{b}_poisson"], 0.5) ** 2) / p[f"{b}_modulus"] for b in ("particle", body)
    )
    overlap = (15 / 16 * speed**2 * give) ** 0.4
    contact = 2.94 * overlap / speed
    damping = -2 * np.log(min(max(p[f"{body}_restitution"], 0.001), 1))
    force = (np.pi / contact) ** 2 * overlap + damping * speed / contact
    return force / (np.pi * (0.75 * force * give) ** (2 / 3))


def breakage(p: Settings, count: float) -> Callable[[Array], Array]:
    """The rate of change by breakage, for numbers in units of `count`."""
    breaks = np.flatnonzero(DIAMETER / np.cbrt(2) >= p["min_diameter"])
    change = halving()[:, breaks].tocsr()
    masses = p["solid_density"] * SOLID + p["liquid_density"] * LIQUID
    moments = count * np.array([AREA, VOLUME, masses])
    radius, mass = DIAMETER[breaks] / 2, masses[breaks]
    weakness = 1 / strength(p, radius, LIQUID[breaks], GAS[breaks])
    tip, ratio = p["tip_speed"], p["speed_ratio"]
    drag = p["air_density"] * p["drag_coefficient"] * tip**2 / 8
    air = np.maximum(1.5 * p["air_viscosity"] * tip / radius, drag)
    steel = p["wall_area"] * impact(p, "wall", ratio * tip)
    steel += p["impeller_area"] * impact(p, "impeller", (1 + ratio) * tip)
    on_steel = steel * (mass / radius**3) ** 0.2
    steel_area, mutual = p["wall_area"] + p["impeller_area"], impact(p, "particle", 2 * ratio * tip)
    per_mass, per_radius = 1 / mass, 1 / radius

    def rate(numbers: Array) -> Array:
        area, volume, total_mass = moments.dot(numbers).tolist()
        partner = 3 * volume / area
        partner_mass = 4 / 3 * np.pi * partner**3 * total_mass / volume
        curvature = per_radius + 1 / partner
        on_granules = (curvature * curvature * curvature / (per_mass + 1 / partner_mass)) ** 0.2
        load = ((area * mutual * on_granules + on_steel) / (area + steel_area) + air) * weakness
        return change @ (p["breakage_constant"] * (load >= 1) * load * numbers[breaks])

    return rate


def solve(p: Settings, times: Array, integrator: Integrator) -> Array:
    volume = np.pi / 6 * p["initial_diameter"] ** 3
    solid, pores = (1 - p["initial_porosity"]) * volume, p["initial_porosity"] * volume
    liquid = min(p["liquid_ratio"] * solid, pores)
    shares = [share(x, np.array(at)) for x, at in zip(AXES, (solid, liquid, pores - liquid))]
    start = np.einsum("i,j,k->ijk", *shares).ravel()
    breaking = breakage(p, p["seed_area"] / (np.pi * p["initial_diameter"] ** 2))
    excess = np.maximum((LIQUID + GAS) / VOLUME - p["min_porosity"], 0)
    sinking = p["consolidation_rate"] * VOLUME**2 / SOLID * excess / GAS_GAP

    def rate(_: float, numbers: Array) -> Array:
        flux = sinking * numbers
        change = breaking(numbers) - flux
        change[:-1] += flux[1:]
        return change

    states = integrator.nonlinear(rate, start, times)
    return states.dot(DIAMETER * VOLUME) / states.dot(VOLUME)
