"""The textbook models of covering (Toregas and others 1971; Church and ReVelle 1974), as arrays."""

import numpy as np
from scipy import sparse

from mccp.models.program import Program
from mccp.problem.arrays import Flags, Floats, Ints


def covering(
    matrix: sparse.csr_array, weight: Floats, required: Flags, p: int | None, spared: float,
    start: Ints | None,
) -> Program:  # fmt: skip
    """With `p` sites at most, lose the least weight. Without, lose `spared` with the fewest sites.

    The first columns are the sites, which are the rows of `matrix`. `start` lists some of them.
    """
    m, n = matrix.shape
    losing = n if p is not None or spared > 0 else 0
    rows = sparse.hstack([matrix.T, sparse.eye_array(n, format="csr")[:, :losing]], format="csr")
    count, lost = np.append(np.ones(m), np.zeros(losing)), np.append(np.zeros(m), weight[:losing])
    lower, upper = np.ones(n), np.full(n, np.inf)
    if losing:
        rows = sparse.vstack([rows, sparse.csr_array((lost if p is None else count)[None])], "csr")
        lower, upper = np.append(lower, -np.inf), np.append(upper, spared if p is None else p)
    values = None
    if start is not None:
        values = np.isin(np.arange(m), start).astype(float)
        values = np.append(values, (matrix.T @ values == 0)[:losing])
    return Program(
        cost=count if p is None else lost, offset=0.0, lower=np.append(required, np.zeros(losing)),
        upper=np.ones(m + losing), integer=np.ones(m + losing, bool), row_start=rows.indptr,
        column=rows.indices, value=rows.data.astype(np.float64), row_lower=lower, row_upper=upper,
        start=values,
    )  # fmt: skip
