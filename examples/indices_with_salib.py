"""Ranks the parameters by their Sobol' indices for the final median size."""

from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample

import pbsweep

study = pbsweep.load("granulator.lua")
names = list(study.parameters)
bounds = [(0.5 * nominal, 1.5 * nominal) for nominal in study.parameters.values()]
problem = {"num_vars": len(names), "names": names, "bounds": bounds}

points = sample(problem, 2048, calc_second_order=False, seed=1)
d50 = study.evaluate(dict(zip(names, points.T))).d50.sel(time=120)
indices = analyze(problem, d50.values, calc_second_order=False, seed=1)
for name, total in zip(names, indices["ST"]):
    print(f"{name} = {total:.3f}")
