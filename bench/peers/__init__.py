"""The programs that pbsweep is measured against, each written from the model's equations.

A NumPy peer is a module with DEFAULTS (parameters and options by name), OUTPUT (what it computes)
and solve(settings, times, integrator), which returns that output at each time.
"""
