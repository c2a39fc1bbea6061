"""Pictures as files, drawn without pyplot, so that no window or backend is involved."""

import io
import os
from pathlib import Path

from matplotlib.figure import Figure

from qemfit._files import replacing
from qemfit._numeric import quiet
from qemfit.display.blocks import Picture
from qemfit.display.plots.canvas import SIZE


@quiet
def picture_bytes(picture: Picture, kind: str, size: tuple[float, float] = SIZE) -> bytes:
    """As "png", "svg" or "pdf"."""
    figure, buffer = Figure(figsize=size, layout="constrained"), io.BytesIO()
    picture.draw(figure.subplots())
    figure.savefig(buffer, format=kind, dpi=150, facecolor="white")
    return buffer.getvalue()


def save_picture(picture: Picture, path: str | os.PathLike[str]) -> None:
    """In the format that the name's ending gives."""
    content = picture_bytes(picture, Path(path).suffix[1:].lower())
    with replacing(path) as scratch:
        scratch.write_bytes(content)
