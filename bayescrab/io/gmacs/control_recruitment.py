"""The control file's general controls and leading parameters: recruitment and starting numbers."""

import math
from typing import NamedTuple

from bayescrab.io.gmacs import versions
from bayescrab.io.gmacs.parameter_rows import Control, Table

_STARTS = {0: "unfished", 1: "fished", 2: "free", 3: "scaled", 5: "empty"}
_FULL_CORRECTION = [0, 0, 3000, 3000]


class General(NamedTuple):
    """The general controls that the rest of the file depends on."""

    years: list[int]  # of the recruitment deviations
    deviations: Table
    sex_ratio: Table
    start: str
    reference_class: int
    ramp: list[int]
    size_form: str
    copy_growth: bool


def read_general(control: Control) -> General:
    """Read the general controls."""
    stream, population = control.stream, control.data.population
    years, two_sexes = control.data.years, len(control.data.sexes) == 2
    first = stream.integer("the first year of recruitment deviations", 0, years[-1]) or years[0]
    stream.whole(first, "the first year of recruitment deviations", years[0], years[-1])
    last = stream.integer("the last year of recruitment deviations", first, years[-1])
    last = max(first, last - control.data.peel)
    versioned, runs_here = stream.has(versions.VERSIONED), not stream.has(versions.UNITS)
    terminal_molt = stream.integer("the terminal molt switch", 0, 2) if versioned else 1
    population["terminal_molt"] = bool(terminal_molt)
    if terminal_molt == 2:
        stream.refuse("terminal molt option 2 (maturing by size before the molt)")
    deviations = {"fixed": not control.estimates(stream.integer("the recruitment phase", -99, 99))}
    ratio_free = control.estimates(stream.integer("the sex ratio's phase", -99, 99)) and two_sexes
    share = stream.number("the share of recruits that are male")
    if two_sexes and not 0 < share < 1:
        stream.fail(f"found {share:g}, expected the male share of recruits, between 0 and 1")
    logit = math.log(share / (1 - share)) if two_sexes and not ratio_free else 0.0
    sex_ratio = {"value": logit, "bounds": [-100, 100], "fixed": not ratio_free}
    if not stream.has(versions.CONTROLS_FIRST):
        control.add_dummies("rec_ini", control.data.bins)
        if control.estimates(stream.integer("the phase of initial recruitment", -99, 99)):
            stream.refuse("estimating initial recruitment deviations, which change no prediction")
    if runs_here:
        stream.number("the verbosity")
    start = stream.decode(stream.number("the initial conditions"), "initial conditions", _STARTS)
    reference_class = 1
    if stream.has(versions.REFERENCE_CLASS):
        reference_class = stream.integer("the reference size class", 0, 10**4)
    population["male_share_of_mmb"] = stream.number("lambda, the male share of MMB")
    if population["male_share_of_mmb"] < 0:
        population.update(male_share_of_mmb=1.0, female_share_of_mmb=1.0)
        stream.note(
            "a negative lambda counts both sexes in full in MMB and the reference points; GMACS "
            "2.20.32b does so only in its stock-recruit curve, so its MMB and OFL will differ"
        )
    if stream.integer("the stock-recruit switch", 0, 1):
        stream.refuse("fitting a Beverton-Holt stock-recruit relationship")
    if runs_here:  # these moved to gmacs.dat
        if stream.integer("the last phase", -1, 1000) < control.latest_phase:
            stream.refuse("stopping before the last phase, before 2.01.M.03")
        stream.number("the most function calls")
        if versioned:
            stream.integer("the reference point switch", 0, 1)
    if versioned:
        stream.integer("the switch for averaging the sex ratio", 0, 1)
        if (span := stream.integer("the years to reach equilibrium", 1, 10**5)) < 100:
            stream.note(f"equilibria are exact here, where GMACS stops after {span} years")
    if stream.has(versions.BLOCK_GROUPS):
        control.walk_phase = stream.integer("the phase of random walks", -99, 99)
    ramp = _FULL_CORRECTION
    if stream.has(versions.BIAS_RAMP):
        ramp = stream.integers(4, "the years of bias correction", -3000, 3000)
    if ramp[2] > 1000 and ramp[3] in (0, 1):  # else a lost line would pass for an earlier layout
        stream.fail(f"found {ramp[3]}, expected the last year of bias correction")
    density = stream.has(versions.RECRUIT_SIZES) and stream.integer("the recruit size option", 0, 1)
    copy_growth = stream.has(versions.COPY_GROWTH) and bool(
        stream.integer("the switch to copy male growth", 0, 1)
    )
    form = "gamma_density" if density else "gamma"
    return General(
        [first, last], deviations, sex_ratio, start, reference_class, ramp, form, copy_growth
    )


def count_leading(control: Control, general: General) -> int:
    """Count the leading parameters that describe recruitment and the starting numbers."""
    data = control.data
    numbers = len(control.groups(shells=True)) * data.bins
    extra = {"fished": len(data.fleets), "free": numbers, "scaled": numbers - 1}
    return 6 + 2 * len(data.sexes) + extra.get(general.start, 0)


def read_leading(control: Control, count: int) -> list[Table]:
    """Read the leading parameters. Only mean recruitment, the third, may change over time."""
    stream, what = control.stream, "recruitment and the starting numbers"
    if not stream.has(versions.TREATMENTS):
        return [
            control.read_early_value("T_pars_est", f"leading parameter {number} of {count}")
            for number in range(1, count + 1)
        ]
    tables = control.read_varying("T_pars_est", count, what)
    for number, table in enumerate(tables, 1):
        if number != 3 and table.keys() & {"blocks", "walk", "effects"}:
            stream.refuse(f"changes over time in leading parameter {number}")
    return tables


def add_recruitment(control: Control, model: Table, general: General, rows: list[Table]) -> None:
    """Place the leading parameters in the model."""
    data, (first, last), start = control.data, general.years, general.start
    log_r0, log_initial, log_mean, mean, spread = rows[:5]
    sizes = {"form": general.size_form, "mean": mean, "spread": spread}
    if len(data.sexes) == 2:
        sizes.update(female_log_mean_offset=rows[5], female_log_spread_offset=rows[6])
    log_sigma, _, autocorrelation, *numbers = rows[3 + 2 * len(data.sexes) :]
    model["recruitment"] = {
        "log_mean": log_r0 if start == "unfished" else log_mean,
        "log_sigma": log_sigma,
        "autocorrelation": autocorrelation,
        "years": general.years,
        "deviations": general.deviations,
        # GMACS applies its ramp's value in the second year to every later year.
        "first_year_bias_correction": _ramp(data.years[0], *general.ramp),
        "bias_correction": _ramp(data.years[0] + 1, *general.ramp),
        "sex_ratio": general.sex_ratio,
        "sizes": sizes,
    }
    years = [str(year) for year in range(first, last + 1)]
    control.slots["rec_dev_est"] = [(general.deviations, year) for year in years]
    control.slots["logit_rec_prop_est"] = [(general.sex_ratio, year) for year in years]

    initial: Table = {"method": start}
    if start in ("unfished", "fished"):
        # GMACS shares one sex's recruits between both, and never sets its initial F above zero.
        initial = {"method": "equilibrium", "recruit_multiplier": 1 / len(data.sexes)}
    if start == "fished":
        initial["log_recruits"] = log_initial
    if start == "scaled":
        what = "the reference size class"
        position = control.stream.whole(general.reference_class, what, 1, len(numbers) + 1)
        numbers.insert(position - 1, {"value": 0.0})
        initial["log_total"] = log_initial
    if start in ("free", "scaled"):
        initial["log_numbers"] = {
            name: numbers[i * data.bins : (i + 1) * data.bins]
            for i, name in enumerate(control.groups(shells=True))
        }
    model["initial"] = initial


def _ramp(year: int, start: int, full: int, last_full: int, end: int) -> float:
    if year <= start or year > max(full, last_full, end):
        return 0.0
    if year <= full:
        return (year - start) / (full - start)
    return 1.0 if year <= last_full else (end - year) / (end - last_full)
