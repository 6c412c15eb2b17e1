"""The GMACS projection file, whose first half defines the reference points."""

from bayescrab.io.gmacs import versions
from bayescrab.io.gmacs.dimensions import DataFile
from bayescrab.io.gmacs.parameter_rows import Table
from bayescrab.io.gmacs.stream import Stream

# The numbers on each line of the settings that only GMACS's own projections use.
_SWITCHES, _PROCESS_YEARS, _RECRUITMENT = (1, 1, 1), (2, 2, 2, 2, 2, 1, 2), (1, 1, 2, 1, 1, 1, 1)


def read_advice(stream: Stream, data: DataFile) -> Table:
    """Read the settings for the OFL and ABC. Projections are set by `project`'s own options."""
    first, last = data.years[0], data.years[-1]

    def year(what: str, zero: int, earlier: int = data.peel) -> int | str:
        value = stream.number(what)
        if value == 0 and zero == last:
            return "last"
        given = stream.whole({0: zero, -1: first + 1}.get(value, value), what, first, last)  # type: ignore[call-overload]
        return max(given - earlier, first)

    def span(what: str, zero: int) -> list[int | str]:
        stream.expect(2, f"the first and last years for {what}")
        start = year(f"the first year for {what}", zero, earlier=0)
        end = year(f"the last year for {what}", last)
        if data.peel and isinstance(start, int):  # a peel moves only the end
            start = min(start, end if isinstance(end, int) else data.last_fitted)
        return [start, end]

    alone = stream.line_width() == 1
    stream.integer("the MSY switch", 0, 1)
    crowded = alone and stream.line_width() == len(data.fleets) + 1
    economics = stream.has(versions.ECONOMICS) and stream.integer("the MEY switch", 0, 1)
    if crowded and stream.has(versions.ECONOMICS):  # one flag too many would shift the fleets along
        stream.fail(f"found {len(data.fleets) + 1} values, expected one for each fleet")
    fixed = stream.integers(len(data.fleets), "whether each fleet's F is fixed", 0, 1)
    advice: Table = {
        "directed": [name for name, flag in zip(data.fleets, fixed, strict=True) if not flag],
        "reference_years": span("mean recruitment", first),
    }
    span("the sex ratio", first)  # GMACS's reference points use each sex's own mean recruitment
    advice["f_years"] = span("mean F", first)
    if stream.has(versions.VERSIONED):
        advice["m_years"] = span("mean M", last)
        advice["season_years"] = span("the seasons' shares of M", last)
        advice["growth_year"] = year("the year for growth", last)
        advice["selectivity_years"] = span("mean selectivity", last)
    advice["spr"] = stream.number("the target SPR")
    advice["tier"] = stream.integer("the tier", 3, 4)
    advice.update({key: stream.number(key) for key in ("alpha", "beta", "gamma")})
    advice["buffer"] = round(1 - stream.number("the fraction of the OFL kept as ABC"), 12)
    fished = {data.season_types[row["season"] - 1] for table in data.catch for row in table}
    if 3 in fished:
        advice["gear_averaging"] = "separate"
        if len(fished) > 1:
            stream.refuse("fishing both in seasons of type 3 and in others")

    _skip_projections(stream)
    # Version 2.20.40 reads the economic data even where the switch is off.
    if economics or (stream.has(versions.ECONOMICS) and not stream.has(versions.ECONOMICS_IF_ON)):
        stream.row(data.bins, "the prices at size")
        for what in ("days per unit of F", "cost per day"):
            stream.row(len(data.fleets), f"each fleet's {what}")
        stream.number("the stock-recruit option for MEY")
    if economics:
        stream.note("F_MEY is asked for, but is not computed; the OFL does not depend on it")
    stream.number("the most draws to project")
    if stream.has(versions.VERSIONED):
        stream.number("the diagnostics switch")
    return advice


def _skip_projections(stream: Stream) -> None:
    stream.integer("the yield curve switch", 0, 2)
    stream.integer("the last year of the projection", 0, 3000)
    if listed := stream.has(versions.UNITS):
        stream.number("the projection type")
    strategies = stream.count("the number of strategies")
    stream.row(strategies if listed else 2, "the strategies' levels")
    years = _PROCESS_YEARS if stream.has(versions.VERSIONED) else ()
    for width in (*_SWITCHES, *years, *_RECRUITMENT, 1, 1):
        stream.row(width, "a projection setting")
    for _ in range(stream.count("the number of State rule parameters") if listed else 1):
        stream.number("a State rule parameter")
