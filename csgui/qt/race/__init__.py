"""Solvers racing on one problem: the worker, the list of solvers, curves and table."""
