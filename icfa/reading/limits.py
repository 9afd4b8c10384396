"""How much `read_runs` will read. It holds every cell in memory, at many times its size on disk."""

from pathlib import Path

MAX_BYTES = 100 * 2**20
MAX_ROWS = 2**20  # as many as a spreadsheet has
MAX_CELLS = 5 * 10**6

_ADVICE = (
    "keep only the runs and columns that you need, split the file, or load it with pandas "
    "(or a study with icfa.load_study): the statistics take any DataFrame"
)


def read_bytes(path: Path) -> bytes:
    check_bytes(path.stat().st_size, "holds")
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)  # a pipe does not know its size
    check_bytes(len(data), "holds at least")
    return data


def check_bytes(size: int, verb: str) -> None:
    """Refuse a file that holds, or unpacks to, too much."""
    if size > MAX_BYTES:
        raise ValueError(
            f"it {verb} {size / 2**20:,.1f} MiB, and the limit is {MAX_BYTES >> 20} MiB; {_ADVICE}"
        )


def check_table(rows: int, cells: int) -> None:
    """Refuse a table with too many rows or cells, blank ones included."""
    if rows > MAX_ROWS or cells > MAX_CELLS:
        limit = f"{MAX_ROWS:,} rows" if rows > MAX_ROWS else f"{MAX_CELLS:,} cells"
        raise ValueError(f"it passes the limit of {limit}, counting blank ones; {_ADVICE}")
