"""Figures as PNG text for a page. Drawing is a third of a large report's time."""

import base64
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

type Painter = Callable[[Figure], Callable[[], str]]  # what it gives waits for the Base64 PNG

_DPI = 130


@contextmanager
def painter(many: bool) -> Iterator[Painter]:
    """Draw in a second process, if there is a core for it and `many` figures to repay its start."""
    if many and cores() > 1:
        with LocalProcesses(1) as process:
            # Copied now, because the caller goes on to use the figure.
            yield lambda figure: process.submit(_from_copy, pickle.dumps(figure)).result
    else:
        yield _at_once


def _at_once(figure: Figure) -> Callable[[], str]:
    text = _png(figure)
    return lambda: text


def _from_copy(figure: bytes) -> str:
    return _png(pickle.loads(figure))


def _png(figure: Figure) -> str:
    """Draw once (`savefig` draws twice), in 256 colours, which makes a third of the bytes."""
    figure.set_dpi(_DPI)
    canvas, png = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image = image.quantize(method=Image.Quantize.FASTOCTREE)
    image.putpalette([255 if x > 251 else x for x in image.getpalette() or []])  # keep white white
    image.save(png, "png")
    return base64.b64encode(png.getvalue()).decode()
