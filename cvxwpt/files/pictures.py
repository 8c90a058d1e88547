"""Saving a picture. Matplotlib is imported only when a name is checked."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import ProblemError
from .atomic import PathLike, check_writable, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI = 130


def check_picture(path: PathLike) -> None:
    """Refuse a picture's path now, rather than after the work that it shows."""
    from matplotlib.backend_bases import FigureCanvasBase

    check_writable(path)
    if Path(path).suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"}:
        raise ProblemError(f"{path}: a picture's name must end in its format, such as .png, .svg or .pdf")


def save_figure(figure: "Figure", path: PathLike | None) -> "Figure":
    """Write the figure whole or not at all, in the format of the path's suffix, and return it. None writes nothing."""
    if path is not None:
        check_picture(path)
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=_DPI)
    return figure
