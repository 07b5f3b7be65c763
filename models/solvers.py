"""The solvers by name, and the options and log that a user can give one."""

import importlib
import importlib.util
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from mccp.problem.errors import InputError, unknown_choice

SOLVERS = ("highs", "scip", "gurobi", "native")
# Options that can make a solver's bound or its `infeasible` untrue for the model.
_UNSOUND = re.compile(
    r"tol|epsilon|cutoff|objective_bound|infinit|matrix_value|relaxation|objlimit", re.I
)


class Solver(NamedTuple):
    name: str = "highs"
    options: Mapping[str, Any] = {}
    log: str | None = None
    is_native: bool = False  # our own search takes the reduced problems; `name` only assists it

    @staticmethod
    def named(name: str, options: Mapping[str, Any], log: str | None) -> "Solver":
        return Solver("highs" if name == "native" else name, options, log, name == "native")

    @property
    def is_believed(self) -> bool:
        return not any(_UNSOUND.search(name) for name in self.options)

    def second_opinion(self) -> "Solver":
        return Solver("scip" if self.name == "highs" else "highs", {}, self.log)

    def back_end(self) -> Any:
        """A module with `solve(program, options, listener)` and `try_option(name, value)`."""
        return importlib.import_module(f"mccp.models.{self.name}")

    def validate(self) -> None:
        if self.name not in SOLVERS:
            raise InputError(unknown_choice("solver", self.name, SOLVERS))
        if self.name == "gurobi" and importlib.util.find_spec("gurobipy") is None:
            raise InputError('the solver gurobi needs gurobipy: pip install ".[gurobi]"')
        if not isinstance(self.options, Mapping):
            raise InputError(f"solver_options is {self.options!r}: give a dictionary.")
        for name, value in self.options.items():
            if not (isinstance(name, str) and self.back_end().try_option(name, value)):
                raise InputError(
                    f"{self.name} has no option {name}, or refuses its value {value!r}."
                )

    def write_to_log(self, text: str) -> None:
        """Several processes write to one log, so it is opened only to append."""
        if self.log is not None:
            with open(self.log, "a", encoding="utf-8") as file:
                file.write(text)
