"""One future year as a function of the directed F, and the F that meets a rule or a catch."""

from collections.abc import Callable

import numpy as np

from bayescrab.advice.control_rule import find_root, solve_rule
from bayescrab.advice.forecast import Forecast, Year
from bayescrab.advice.reference_years import Biology, Past


class Fishing:
    """Arrays lead with draws. F is summed over the directed fleets; the others keep their mean."""

    def __init__(
        self,
        forecast: Forecast,
        biology: Biology[np.ndarray],
        past: Past[np.ndarray],
        recruits: np.ndarray,
        numbers: np.ndarray,
    ) -> None:
        self.forecast, self.biology, self.past = forecast, biology, past
        self.recruits, self.numbers = recruits, numbers
        self._years: dict[bytes, Year] = {}

    def of(self, numbers: np.ndarray) -> "Fishing":
        """Give the same year for another stock."""
        return Fishing(self.forecast, self.biology, self.past, self.recruits, numbers)

    def at(self, f: np.ndarray) -> Year:
        """Run the year. Searches share their ends and return their last step, so remember each."""
        if (key := f.tobytes()) not in self._years:
            self._years[key] = self.by_fleet(self.forecast.scaled_f(self.past, f))
        return self._years[key]

    def by_fleet(self, f: np.ndarray) -> Year:
        """Run the year with every fleet's F given (draw, fleet)."""
        return self.forecast.year(self.biology, f, self.recruits, self.numbers)

    def limited_catch(self, year: Year) -> np.ndarray:
        """Give the catch to which the OFL and ABC apply."""
        return (year.killed if self.forecast.advice.basis == "total" else year.retained).sum(1)

    def directed_landings(self, year: Year) -> np.ndarray:
        return year.retained[:, self.forecast.directed].sum(1)

    def status_mmb(self, f: np.ndarray) -> np.ndarray:
        """Give the MMB that sets status: after this F, unless status comes before the catch."""
        before = self.forecast.advice.status == "before_catch"
        return self.at(np.zeros_like(f) if before else f).mmb

    def fofl(self, fmsy: np.ndarray, bmsy: np.ndarray) -> np.ndarray:
        """Solve the control rule."""
        advice = self.forecast.advice
        return fmsy * solve_rule(
            lambda ratio: self.status_mmb(ratio * fmsy) / bmsy, len(fmsy), advice.alpha, advice.beta
        )

    def f_for(
        self, catch: Callable[[Year], np.ndarray], target: np.ndarray, most: np.ndarray
    ) -> np.ndarray:
        """Find the F from 0 to `most` whose catch is nearest to `target`."""

        def f(x: np.ndarray) -> np.ndarray:
            # Catch is close to a straight line in F / (1 + F).
            return most * x / (1 + most * (1 - x))

        scale = np.where(target > 0, target, 1.0)
        ends = np.zeros(len(most)), np.ones(len(most))
        return f(find_root(lambda x: (target - catch(self.at(f(x)))) / scale, *ends))
