"""A reader's words for a model's keys, and the author's labels for its names."""

import re
from collections.abc import Iterable, Mapping

from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from bayescrab.formatting import spans
from bayescrab.plots.style import wrapped
from bayescrab.spec.areas import areas_of
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.base import years_in
from bayescrab.spec.parameter import Block
from bayescrab.spec.scalars import Scalar, scalars

# Parts of a key. Those that are empty add nothing.
_PARTS = {
    "fleets": "", "indices": "", "values": "", "blocks": "", "fishing": "F", "mortality": "",
    "m": "M", "initial": "starting", "log_numbers": "log numbers", "compositions": "sizes of",
    "l50": "size at 50%", "l95": "size at 95%", "cv": "CV", "extra_cv": "extra CV", "sigma": "SD",
    "log_sigma": "log SD", "process_sd": "process SD", "deviations": "deviation",
    "female_deviations": "female deviation", "effects": "effect of", "innovations": "innovation",
}  # fmt: skip
_TERMS = {
    "by_bin": "one value for each size class",
    "same_as": "the same as another fleet's",
    "logistic95": "logistic",
    "advice.reference_years": "the years behind B_MSY",
    "discard_deaths": "dead discards",
    "fishing_penalties": "penalties on F",
    "recruitment_deviations": "recruitment deviations",
}
_PHRASES = {
    r": it needs that season's [\w ]+ in advice\.history": "",
    r" in advice\.history for ": " set for ",
    r"\{value = ([^,{}]+)\}": r"\1",
    r"\(model units\)": "(as in the data)",
}


class Labels:
    """Call it on any text of a report. The author's `own` labels prevail."""

    def __init__(self, models: Iterable[Assessment], own: Mapping[str, str]) -> None:
        self._own, self._words = own, dict[str, str]()
        for model in (area for stock in models for area in areas_of(stock).values()):
            self._words |= {x.name: self._parameter(x) for x in scalars(model)}
            for table in ("fleets", "catch", "indices", "compositions"):
                if isinstance(names := getattr(model, table, None), Mapping):
                    self._words |= {x: x.replace("_", " ") for x in names if "_" in x}
        self._whole = _TERMS | self._words | dict(own)
        # In a sentence, a key of one word could be any word.
        keys = (x for x in self._words if re.search(r"[._\[]", x))
        known = sorted([*keys, *_TERMS, *own], key=len)
        self._pattern = re.compile(
            rf"(?<![\w.])({'|'.join(map(re.escape, known[::-1])) or '$^'})(?![\w\[]|\.\w)"
        )

    def _parameter(self, scalar: Scalar) -> str:
        parts = re.split(r"\.", scalar.name)
        words, places = [], []
        for part in parts:
            name, _, place = part.rstrip("]").partition("[")
            words.append(self._own.get(name) or _PARTS.get(name, name.replace("_", " ")))
            if name == "blocks" and isinstance(scalar.owner, Block):
                times = "log factor in " * (scalar.owner.link == "exp")
                places.append(times + " and ".join(spans(years_in(*scalar.owner.years))))
            elif place:
                places.append(
                    f"size class {place}" if place.isdigit() and len(place) < 4 else place
                )
        text = ", ".join([" ".join(filter(None, words)), *places])
        return text[:1].upper() + text[1:]

    def __call__(self, text: str) -> str:
        if text in self._whole:
            return self._whole[text]
        for phrase, plain in _PHRASES.items():
            text = re.sub(phrase, plain, text)
        return self._pattern.sub(lambda found: self._whole.get(found[0], found[0]), text)

    def relabel(self, figure: Figure) -> None:
        """Change a figure's titles, legends and named ticks, in place."""

        def new(text: str) -> str:
            whole = re.sub(r"(?<=[._])\n", "", text).replace("\n", " ")  # as before `wrapped`
            if "\n" in text and self(whole) != whole and re.search(r"[._]\n\w", text):
                return wrapped(self(whole), max(map(len, text.split("\n"))))
            return self(text)

        texts = [*figure.texts, *(x for legend in figure.legends for x in legend.get_texts())]
        for axes in figure.axes:
            texts += [axes.title, axes.xaxis.label, axes.yaxis.label]
            texts += legend.get_texts() if (legend := axes.get_legend()) else []
            for axis in (axes.xaxis, axes.yaxis):
                if isinstance(axis.get_major_locator(), FixedLocator):
                    old = [label.get_text() for label in axis.get_majorticklabels()]
                    if (named := list(map(new, old))) != old:
                        axis.set_ticklabels(named, parse_math=False)
        for text in texts:
            text.set_text(new(text.get_text()))
