"""What all pictures share: one colour for each method, and how a figure is made."""

import io

from matplotlib.figure import Figure

from ..files.pictures import check_picture, save_figure  # noqa: F401

_COLOURS = {
    "ideal": "#000000",
    "model-i": "#0072b2",
    "model-ii": "#d55e00",
    "no-hpa": "#009e73",
    "predistorted": "#cc79a7",
    "papr": "#e69f00",
    "single-tone": "#56b4e9",
    "uniform": "#8c564b",
    "uniform-matched": "#7f3c8d",
    "scaled-matched": "#999933",
}


class _Picture(Figure):
    """A figure that a notebook shows once, without pyplot and its global state."""

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=80)
        return png.getvalue()


def colour(method: str) -> str:
    """The colour that stands for `method` in every picture."""
    return _COLOURS.get(method, "#555555")


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, sized in inches."""
    return _Picture(figsize=(width, height), layout="constrained")


def plain(text: object) -> str:
    """Users' text as a label, which matplotlib would otherwise read as mathematics."""
    return str(text).replace("$", r"\$")
