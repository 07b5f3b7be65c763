"""The Pyomo formulation, set partitioning, and the HiGHS and SCIP back ends."""
