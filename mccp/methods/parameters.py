"""Every method's settings. The defaults of a published method are its paper's."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from mccp.problem.errors import InputError, unknown_choice

START_SHARE = 0.3
_ALPHA = "keep arcs up to this share of the longest distance"
_GAMMA = "fix this share of the start's arcs, shortest first"
Alpha = Annotated[float, Field(gt=0, le=1, description=_ALPHA)]
Gamma = Annotated[float, Field(ge=0, le=1, description=_GAMMA)]


class Parameters(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def parse(cls, method: str, given: Mapping[str, Any]) -> Self:
        for key in given:
            if key not in cls.model_fields and cls.model_config.get("extra") == "forbid":
                raise InputError(f"{method}: {unknown_choice('parameter', key, cls.model_fields)}")
        try:
            return cls(**given)
        except ValidationError as error:
            fault = error.errors()[0]
            place = f"{fault['loc'][0]} = {fault['input']!r}: " if fault["loc"] else ""
            raise InputError(f"{method}: {place}{fault['msg']}.") from None

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        return {name: field.default for name, field in cls.model_fields.items()}


class Own(Parameters):
    """Whatever a researcher's own function takes."""

    model_config = ConfigDict(extra="allow")


class Exact(Parameters):
    keep_tree: bool = Field(
        False, description="store the branch-and-bound tree in the result, for check"
    )


class Auto(Exact):
    chains: bool = Field(True, description="repair overloads by ejection chains")
    cells: bool = Field(True, description="search large clusters by priced cells")
    recombine: bool = Field(True, description="recombine pooled clusters by set partitioning")
    prove: bool = Field(True, description="spend a share of the time on a bound and a proof")


class Model(Parameters):
    safe: bool = Field(False, description="add the safe reduction; it needs a start")
    reduction: Any = Field(None, description="more reductions: sr(0.2) + module:function(k=3)")
    start_share: float = Field(
        START_SHARE, gt=0, lt=1, description="share of the time for the start"
    )
    pyomo: bool = Field(False, description="build the same model with Pyomo, and not as arrays")


class SizeReduction(Model):
    alpha: Alpha = 0.2


class RandomisedSizeReduction(Model):
    alpha: Alpha = 0.1
    capped: bool = Field(
        False, description="as the authors' program: long arcs stop at alpha / 2 of all arcs"
    )


class VariableFixing(Model):
    gamma: Gamma = 0.25


class Hybrid(SizeReduction, VariableFixing):
    pass


class Matheuristic(Parameters):
    start_share: float = Field(
        START_SHARE, gt=0, lt=1, description="share of the time for the start"
    )


class Kernel(Matheuristic):
    kernel_size: float = Field(1.3, ge=1, le=100, description="sites in the kernel, per centre")
    bucket_size: float = Field(0.3, gt=0, le=100, description="sites in a bucket, per centre")
    buckets: int = Field(6, ge=1, le=1000, description="most buckets in a pass")
    centres: float = Field(3, ge=1, le=1000, description="about so many open sites for a client")
    patience: int = Field(2, ge=1, le=1000, description="models that a closed site stays for")


class Irma(Matheuristic):
    clusters: int = Field(8, ge=2, le=10**6, description="in the first neighbourhoods")
    new_sites: float = Field(2, gt=0, le=1000, description="closed sites on offer, per cluster")


class Aggregate(Matheuristic):
    groups: float = Field(8, ge=1, le=10**6, description="merged clients at first, per centre")
    clusters: int = Field(12, ge=2, le=10**6, description="centres that one model may move")


class Annealing(Parameters):
    start_temperature: float = Field(1e6, gt=0, le=1e100, description="first temperature")
    end_temperature: float = Field(1e-4, ge=1e-100, description="the run ends below this")
    cooling: float = Field(0.95, gt=0, lt=1, description="factor between temperatures")
    moves_per_temperature: int = Field(1000, ge=1, le=10**9, description="moves at each one")
    restarts: int = Field(10, ge=1, description="runs of the schedule, while time lasts")

    @model_validator(mode="after")
    def _cools(self) -> Self:
        if self.end_temperature >= self.start_temperature:
            raise ValueError("end_temperature must be below start_temperature")
        return self


class SimulatedAnnealing(Annealing):
    closing_search: bool = Field(True, description="end each run with the local search of cs")


class ClusteringSearch(Annealing):
    centres: int = Field(20, ge=1, le=1000, description="clusters of solutions (NC)")
    interval: int | None = Field(
        None, ge=1, le=10**9, description="solutions per analysis (NS): 100, or 200 for CCCP"
    )
    density_pressure: float | None = Field(
        None, gt=0, description="density that makes a cluster promising (PD): 2, or 2.5 for CCCP"
    )
    cluster_every: Literal["move", "temperature"] | None = Field(
        None, description="when a solution is clustered: every move, or temperature for CCCP"
    )


class Mixture(Parameters):
    restarts: int = Field(10, ge=1, description="runs from random components, while time lasts")
    dispersion_reduction: bool = Field(True, description="replace coordinates by their ranks")
    threshold: float = Field(0.5, gt=0, description="EM has converged below this total change")
    patience: int = Field(10, ge=0, description="EM steps to wait for loads that vary less")
    max_em_iterations: int = Field(200, ge=1, description="most EM steps in a run")
    covariance_floor: float = Field(1e-6, ge=1e-12, le=1, description="added to each variance")
