"""A convex problem's standard form as JSON, for a solver outside CVXPY."""

import json
from typing import Any

from .atomic import PathLike, replacing

FORMAT = 1


def write_conic_data(data: dict[str, Any], path: PathLike) -> None:
    """Write `conic_data`, with its matrix `A` as zero-based triplets."""
    a = data["A"].tocoo()
    triplets = {"shape": a.shape, "rows": a.row.tolist(), "columns": a.col.tolist(), "values": a.data.tolist()}
    content = {"format": FORMAT} | data | {"c": data["c"].tolist(), "b": data["b"].tolist(), "A": triplets}
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(content), encoding="utf-8")
