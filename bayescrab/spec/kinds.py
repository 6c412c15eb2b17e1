"""The kinds of model, by the name that a model file gives in `kind`."""

from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.simple import AverageCatch, RandomWalk

FORMAT = 1
KINDS: dict[str, type[Assessment]] = {
    "size-structured": SizeStructured,
    "random-walk": RandomWalk,
    "average-catch": AverageCatch,
    "areas": Areas,
}
