"""Picking rows from the paper's studies."""

import numpy as np
import pandas as pd

import cvxwpt as wpt

Studies = dict[str, wpt.Study]


def by_power(study: wpt.Study) -> pd.DataFrame:
    """A study's table with the transmit budget in whole dBW, as the column `dbw`."""
    table = study.table
    return table.assign(dbw=np.rint(10 * np.log10(table["power.transmit"])).astype(int))


def against_power(study: wpt.Study, figure: str) -> pd.DataFrame:
    """A figure with a row for each dBW and a column for each method."""
    return by_power(study).pivot(index="dbw", columns="method", values=figure)


def result_at(study: wpt.Study, method: str, dbw: int) -> wpt.Result:
    """The first design of a method at a transmit budget."""
    return study.result(by_power(study).query("method == @method and dbw == @dbw").index[0])


def band_limited(study: wpt.Study) -> pd.DataFrame:
    """The share of each design's z_DC that is left when its input is cut to 1 or 1.5 bands and kept feasible."""
    table = by_power(study)
    results = [study.result(row) for row in table.index]
    shares = {multiple: [each.band_limited(multiple)[1].z_dc / each.z_dc for each in results] for multiple in (1, 1.5)}
    return pd.DataFrame(shares, index=pd.MultiIndex.from_frame(table[["amplifier.smoothness", "dbw"]]))
