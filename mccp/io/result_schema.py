"""What a saved result must hold. Only the first five fields are needed."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field


class StoredResult(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    problem: Literal["cpmp", "cccp", "mccp"]
    method: str
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    objective: float | None
    assignment: list[Annotated[int, Field(gt=-(2**62), lt=2**62)]] | None
    lower_bound: float | None = None
    gap: float | None = None
    lbd: float | None = None
    seconds: float = 0.0
    seed: int = 0
    p: int | None = None
    bound_kind: str | None = None
    lbd_bound: float | None = None
    lbd_kind: str | None = None
    message: str | None = None
    interrupted: bool = False
    threads: int | None = None
    solver: str | None = None
    parameters: dict[str, Any] = {}
    details: dict[str, Any] = {}
    warnings: tuple[str, ...] = ()
    trace: tuple[tuple[float, float], ...] = ()
    multipliers: list[float] | None = None
    instance_hash: str | None = None
    versions: dict[str, str] = {}
    notes: tuple[str, ...] = ()
