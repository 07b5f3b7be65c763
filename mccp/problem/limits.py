"""Sizes past which input is refused before anything is allocated for it."""

from typing import NamedTuple

from mccp.problem.errors import InputError


class Limit(NamedTuple):
    most: int
    unit: str
    remedy: str

    def enforce(self, count: float, where: str) -> None:
        if count > self.most:
            raise InputError(
                f"{where}: {int(count):,} {self.unit} is past the limit of {self.most:,}. "
                f"{self.remedy}"
            )


ROWS = Limit(5_000_000, "rows", "Merge nearby points, or solve region by region.")
COLUMNS = Limit(50_000, "columns", "Use a long table, or a .npy file, for distances.")
TYPES = Limit(100, "demand types", "Merge types that share a capacity.")
DIMENSIONS = Limit(2_000, "dimensions", "Project the points onto fewer dimensions.")
MATRIX_CELLS = Limit(
    400_000_000, "matrix cells", "Give coordinates, or a long table of the near pairs only."
)
MODEL_ARCS = Limit(
    20_000_000, "arcs in one model", "Use the method 'auto' or 'exact', or a smaller alpha."
)
VARIANT_ARCS = Limit(
    3_000_000, "arcs in a variant's model", "Use the method 'auto', or give a max_distance."
)
REDUCED_ARCS = Limit(1_000_000_000, "arcs to reduce", "Use the method 'auto' or 'exact'.")
PRICED_PAIRS = Limit(
    100_000_000, "pairs of a client and a site", "Offer fewer sites, or merge nearby clients."
)
LANES = Limit(5_000_000, "lanes from plants, counting each type", "Offer fewer plants or sites.")
GRID_RUNS = Limit(1_000_000, "runs", "Split the experiment, or shorten its lists.")
TABLE_CELLS = Limit(50_000_000, "table cells", "Drop unused columns, or use a .npy file.")
FILE_BYTES = Limit(400_000_000, "bytes", "Drop unused columns, or use a .npy file.")
UNPACKED_BYTES = Limit(
    1_000_000_000, "unpacked bytes", "Save only the data that is needed, as CSV."
)
LARGEST_VALUE = 1e15
