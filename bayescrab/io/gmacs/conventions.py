"""What each version of GMACS computes differently from the same inputs.

Where a layout spans such a change and no output names the version, the choice is a guess, whose
warning names the setting that overrules it.
"""

import math
from dataclasses import dataclass, field
from statistics import mean

from bayescrab.io.gmacs import versions
from bayescrab.io.gmacs.outputs import Detected
from bayescrab.io.gmacs.parameter_rows import Table
from bayescrab.io.gmacs.versions import Version

_INCREMENTS_LOST = Version(2, 20, 6)
_FEMALE_MEAN_F = Version(2, 20, 11)
_MEAN_F_IN_ALL_SEASONS = Version(2, 20, 13)
_JOINS_AS_PROPORTIONS = Version(2, 20, 15)
_TIER_4_SHARED = Version(2, 20, 18)
_JOINS_EXCEPTION = Version(2, 20, 18)  # unlike its neighbours, it joins as given
_JOINS_AS_GIVEN = Version(2, 20, 20)
_INCREMENTS_RESTORED = Version(2, 20, 22)  # of March 2025
_INCREMENTS_UNWEIGHTED = Version(2, 20, 25)
_OFFSET_POSSIBLE = Version(2, 20, 29)
_OFFSET_GONE = Version(2, 20, 32)
_CATCH_SHARES_BY_F = Version(2, 20, 37)
_LOG_PLATEAU = _WIDER_FLOOR = Version(2, 20, 45, "a")


@dataclass
class Conventions:
    """Sets a model's options as its version of GMACS would have them."""

    model: Table
    detected: Detected
    notes: list[str] = field(default_factory=list)
    guesses: list[Table] = field(default_factory=list)

    def set_scales(self) -> None:
        """Set the scale on which .par and .pin files hold the plateau of selectivity type 15."""
        for name, fleet in self.model["fleets"].items():
            for sex, curve in fleet["selectivity"].items():
                if curve["form"] != "double_normal_share":
                    continue
                scale = "log" if self.version >= _LOG_PLATEAU else "linear"
                for table in (curve["share"], *curve["share"].get("blocks", [])):
                    table["scale"] = scale
                if self._is_open(_LOG_PLATEAU):
                    key = f"fleets.{name}.selectivity.{sex}.share.scale"
                    history = "GMACS estimates a plateau's share as a logarithm from 2.20.45a"
                    self._guess(key, scale, history, f"It is {scale} here; otherwise, set {key}")

    def apply(self, tag_weight: float, result: Table | None) -> None:
        """Set the rest. `result` is GMACS's own, if the folder holds one."""
        self._increments(tag_weight)
        self._joined_compositions()
        self._catch_compositions()
        self._floors()
        self._mean_f()
        self._recruitment_offset(result)
        self._tier_4()

    @property
    def version(self) -> Version:
        """The version stated, or else the likeliest one with this layout."""
        layout = self.detected.layout
        rows = (row for series in self.model["indices"].values() for row in series["rows"])
        gamma = self.model.get("increments", {}).get("likelihood") == "gamma"
        # Neither a survey of 2025 nor that likelihood existed before this version.
        recent = gamma or any(row["year"] >= 2025 for row in rows)
        likeliest = _INCREMENTS_RESTORED if recent else Version(2, 20, 19)
        if layout.first >= versions.EFFORT_OPTION.first:  # those before it lasted a few weeks
            likeliest = _CATCH_SHARES_BY_F
        return self.detected.stated or min(max(likeliest, layout.first), layout.last)

    def _is_open(self, change: Version) -> bool:
        """Say whether the files could be from either side of a change."""
        layout, headers = self.detected.layout, self.detected.headers
        if any(header.is_output and layout.covers(header.version) for header in headers):
            return False
        return layout.first < change <= layout.last

    def _guess(self, key: str, value: bool | float | str, history: str, remedy: str) -> None:
        warning = f"{history}, and the folder has no output to say which version ran it. {remedy}"
        self.guesses.append({"key": key, "value": str(value), "warning": warning})

    def _increments(self, tag_weight: float) -> None:
        if not (increments := self.model.get("increments")):
            return
        lost = _INCREMENTS_LOST <= self.version < _INCREMENTS_RESTORED
        counted = 1.0 if self.version >= _INCREMENTS_UNWEIGHTED else tag_weight
        increments["weight"] = 0.0 if lost else counted
        history = "GMACS 2.20.06 to 2.20.21 left the molt increments out of the objective"
        if lost:
            remedy = f"They are left out here too; to fit them, set increments.weight = {counted:g}"
        else:
            remedy = "They are fitted here; to leave them out, set increments.weight = 0"
        in_doubt = self._is_open(_INCREMENTS_LOST) or self._is_open(_INCREMENTS_RESTORED)
        if in_doubt and increments["likelihood"] != "gamma":
            self._guess("increments.weight", increments["weight"], history, remedy)
        elif lost:
            warning = f"{history}. {remedy}"
            self.guesses.append({"key": "increments.weight", "value": 0.0, "warning": warning})
        elif self._is_open(_INCREMENTS_UNWEIGHTED) and tag_weight != 1:
            history = "GMACS weighted the molt increments as tags until 2.20.25, and then by 1"
            remedy = f"Their weight here is {counted:g}; to change it, set increments.weight"
            self._guess("increments.weight", counted, history, remedy)

    def _joined_sets(self) -> list[Table]:
        """List each set of composition series, a lone one too, by name."""
        sets: dict[str, Table] = {}
        for name, series in self.model["compositions"].items():
            sets.setdefault(series.get("joined_to", name), {})[name] = series
        return list(sets.values())

    def _joined_compositions(self) -> None:
        for members in (members for members in self._joined_sets() if len(members) > 1):
            for series in members.values():
                if self.version < _JOINS_AS_PROPORTIONS:
                    series["scale_by_sample_size"] = False
                elif self.version < _JOINS_AS_GIVEN and self.version != _JOINS_EXCEPTION:
                    series["as_proportions"] = True
            totals = [[sum(row["values"]) for row in series["rows"]] for series in members.values()]
            by_year = [[x for x in year if x] for year in zip(*totals, strict=False)]
            matters = any(max(year) > 1.02 * min(year) for year in by_year if year)
            if matters and self._is_open(_JOINS_AS_GIVEN):
                first, used = next(iter(members)), self.version < _JOINS_AS_GIVEN
                self._guess(
                    f"compositions.{first}.as_proportions",
                    used,
                    "GMACS 2.20.15 to 2.20.19 scaled each composition to sum to 1 before joining",
                    f"That is {'done' if used else 'not done'} here for {' and '.join(members)}; "
                    f"otherwise, set as_proportions = {str(not used).lower()} in each",
                )

    def _catch_compositions(self) -> None:
        """From 2.20.37, the sexes' shares of a catch composition allow for each one's F."""
        if self.version < _CATCH_SHARES_BY_F or len(self.model["population"]["sexes"]) == 1:
            return
        catches = (row for series in self.model["catch"].values() for row in series["rows"])
        fished = {(row["fleet"], row["year"], row["season"]) for row in catches}
        changed: list[str] = []
        for members in self._joined_sets():
            rows = [row for series in members.values() for row in series["rows"]]
            from_catch = all(series["sampling"] == "catch" for series in members.values())
            if not from_catch or {row["sex"] for row in rows} in ({"male"}, {"female"}):
                continue
            if any((row["fleet"], row["year"], row["season"]) not in fished for row in rows):
                self.notes.append(
                    f"{' and '.join(members)} have rows in seasons without a catch, for which "
                    "GMACS predicts no crab from 2.20.37; here the sexes are not weighted by F"
                )
                continue
            for series in members.values():
                series["weight_by_f"] = True
            changed += members
        if changed and self._is_open(_CATCH_SHARES_BY_F):
            self._guess(
                f"compositions.{changed[0]}.weight_by_f",
                True,
                "GMACS weights the sexes in a catch composition by their F from 2.20.37",
                f"That is done here; otherwise, set weight_by_f = false in {', '.join(changed)}",
            )

    def _floors(self) -> None:
        floor = 1e-3 if self.version >= _WIDER_FLOOR else 1e-5
        tables = self.model["compositions"]
        names = [n for n, s in tables.items() if s.get("likelihood") == "multinomial_relative"]
        for name in names:
            tables[name]["floor"] = floor
        if names and self._is_open(_WIDER_FLOOR):
            self._guess(
                f"compositions.{names[0]}.floor",
                floor,
                "GMACS's relative multinomial adds 1e-5 to each share, or 0.001 from 2.20.45a",
                f"It adds {floor:g} here; otherwise, set floor in {', '.join(names)}",
            )

    def _mean_f(self) -> None:
        """Early versions penalise the mean F of the second season alone, and of males alone."""
        for name, fleet in self.model["fleets"].items():
            if not (penalty := fleet.get("fishing", {}).get("mean_f")):
                continue
            if self.version < _FEMALE_MEAN_F:
                penalty["female"] = 0.0
            rows = (row for series in self.model["catch"].values() for row in series["rows"])
            seasons = {row["season"] for row in rows if row["fleet"] == name}
            if self.version < _MEAN_F_IN_ALL_SEASONS and 2 not in seasons:
                del fleet["fishing"]["mean_f"]
            elif self.version < _MEAN_F_IN_ALL_SEASONS and seasons != {2}:
                self.notes.append(
                    f"the penalty on the mean F of {name} applies in every season here; before "
                    "2.20.13, GMACS applied it in the second alone"
                )

    def _recruitment_offset(self, result: Table | None) -> None:
        """Some builds of 2.20.29 to 2.20.31 set both sexes' recruits against one sex's mean."""
        recruitment, layout = self.model["recruitment"], self.detected.layout
        recruitment["residual_offset"] = 0.0
        if len(self.model["population"]["sexes"]) == 1:
            return
        if layout.last < _OFFSET_POSSIBLE or layout.first >= _OFFSET_GONE:
            return
        header = next((h for h in self.detected.headers if h.version >= _OFFSET_POSSIBLE), None)
        offset = header is None or header.version < _OFFSET_GONE
        if header and header.is_output and header.version > _OFFSET_POSSIBLE:
            recruitment["residual_offset"] = math.log(2) if offset else 0.0
            return
        reason = f", as the header of {header.file} suggests" if header else ""
        if result and (residual := self._mean_residual(result["estimates"])) is not None:
            offset = abs(residual + math.log(2)) < abs(residual)
            reason = f", as the estimates in {result['file']} suggest"
        recruitment["residual_offset"] = math.log(2) if offset else 0.0
        self._guess(
            "recruitment.residual_offset",
            recruitment["residual_offset"],
            "Some builds of GMACS with this layout add log 2 to two-sex recruitment residuals",
            f"It is {'added' if offset else 'not added'} here{reason}; otherwise, set "
            f"recruitment.residual_offset = {0 if offset else math.log(2):.7g}",
        )

    def _mean_residual(self, estimates: dict[str, float]) -> float | None:
        """Average the residuals without an offset. With the right one they sum to 0 at a mode."""
        recruitment = self.model["recruitment"]
        if recruitment["deviations"]["fixed"] or "bounds" not in recruitment["log_mean"]:
            return None
        deviations = [x for n, x in estimates.items() if n.startswith("recruitment.deviations[")]
        variance = math.exp(2 * min(estimates["recruitment.log_sigma"], 10))
        return mean(deviations) + recruitment["bias_correction"] * variance / 2

    def _tier_4(self) -> None:
        advice = self.model["advice"]
        fishing = [name for name in advice["directed"] if "fishing" in self.model["fleets"][name]]
        unshared = self.version < _TIER_4_SHARED or self._is_open(_TIER_4_SHARED)
        if advice["tier"] == 4 and len(fishing) > 1 and unshared:
            self.notes.append(
                "the directed fleets share Tier 4's F_MSY here; before 2.20.18, GMACS gave each of "
                "them all of it, and so a larger OFL"
            )
