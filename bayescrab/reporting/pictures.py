"""Figures as PNG images for a report. Drawing is a third of a large report's time."""

import io
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from bayescrab.analyses.executors import LocalProcesses
from bayescrab.inference.threads import cores

type Painter = Callable[[Figure], Callable[[], bytes]]  # what it gives waits for the PNG


@contextmanager
def painter(many: bool, dpi: int) -> Iterator[Painter]:
    """Draw in a second process, if there is a core for it and `many` figures to repay its start."""
    if many and cores() > 1:
        with LocalProcesses(1) as process:
            # Copied now, because the caller goes on to use the figure.
            yield lambda figure: process.submit(_from_copy, pickle.dumps(figure), dpi).result
    else:
        yield lambda figure: _at_once(figure, dpi)


def _at_once(figure: Figure, dpi: int) -> Callable[[], bytes]:
    png = _png(figure, dpi)
    return lambda: png


def _from_copy(figure: bytes, dpi: int) -> bytes:
    return _png(pickle.loads(figure), dpi)


def _png(figure: Figure, dpi: int) -> bytes:
    """Draw once (`savefig` draws twice), in 256 colours, which makes a third of the bytes."""
    figure.set_dpi(dpi)
    canvas, png = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image = image.quantize(method=Image.Quantize.FASTOCTREE)
    image.putpalette([255 if x > 251 else x for x in image.getpalette() or []])  # keep white white
    image.save(png, "png", dpi=(dpi, dpi))
    return png.getvalue()
