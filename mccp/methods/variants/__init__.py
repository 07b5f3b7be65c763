"""Solving an instance that has a variant. These modules import Pyomo, so they load on demand."""
