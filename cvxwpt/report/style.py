"""What all pictures share: one colour for each method, and how a figure is made and saved."""

import io
from pathlib import Path

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from ..errors import ProblemError
from ..files.atomic import PathLike, check_writable, replacing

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


def check_picture(path: PathLike) -> None:
    """Refuse a picture's path now, rather than after the work that it shows."""
    check_writable(path)
    if Path(path).suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"}:
        raise ProblemError(f"{path}: a picture's name must end in its format, such as .png, .svg or .pdf")


def save_figure(figure: Figure, path: PathLike, dpi: int = 130) -> None:
    """Write the figure whole or not at all, in the format of the path's suffix."""
    check_picture(path)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=dpi)
