"""The type of an array in a record that a checkpoint holds."""

from typing import Annotated

import numpy as np
from pydantic import PlainValidator

Array = Annotated[np.ndarray, PlainValidator(lambda name, info: info.context[name])]
"""In JSON it is a name, which Pydantic looks up in the arrays that it is given as `context`."""
