"""The plan's determinations, as sentences."""

from collections.abc import Mapping
from typing import Any

from bayescrab.formatting import beside, figure, season, told_apart


def determinations(summary: Mapping[str, Any]) -> list[str]:
    """Say whether the stock is overfished or soon will be, and whether a limit was passed."""
    return [_overfished(summary), *catch_determinations(summary), *_approaching(summary["status"])]


def catch_determinations(summary: Mapping[str, Any]) -> list[str]:
    """Say whether last season's catch was above its OFL, and above its ACL."""
    status, unit = summary["status"], summary["unit"]
    last = status["last_season"]
    when = season(last["year"]) if last["year"] else "the last season"

    hidden = "catch" in last.get("withheld", ())

    def compared(key: str) -> str:
        if hidden:
            above = status["overfishing" if key == "ofl" else "acl_exceeded"]
            return (
                f"the {last['catch_basis']} catch, which is confidential, was "
                f"{'above' if above else 'within'} that season's {key.upper()} of "
                f"{figure(last[key])} {unit}."
            )
        catch, limit = told_apart(last["catch"], last[key])
        return (
            f"the {last['catch_basis']} catch of {catch} {unit} was "
            f"{'above' if last['catch'] > last[key] else 'within'} that season's {key.upper()} of "
            f"{limit} {unit}."
        )

    def needs(key: str) -> str:
        keys = [key] * (last[key] is None)
        if (last["catch"] is None and not hidden) or last["catch_basis"] != summary["basis"]:
            keys.append(f"{summary['basis']}_catch")
        return f"is unknown: it needs that season's {' and '.join(keys)} in advice.history."

    overfishing = f"Whether overfishing occurred in {when} {needs('ofl')}"
    if (found := status["overfishing"]) is not None:
        overfishing = f"Overfishing {'occurred' if found else 'did not occur'} in {when}: "
        overfishing += compared("ofl")
    acl = f"Whether the annual catch limit (ACL) was exceeded {needs('abc')}"
    if (found := status["acl_exceeded"]) is not None:
        acl = f"The annual catch limit (ACL) was {'exceeded' if found else 'not exceeded'}: "
        acl += "it is never above the OFL." if last["abc"] is None else compared("abc")
    return [overfishing, acl]


def _overfished(summary: Mapping[str, Any]) -> str:
    status, unit = summary["status"], summary["unit"]
    last = status["last_season"]
    if status["overfished"] is None:
        return "Whether the stock is overfished is unknown: Tier 5 has no MSST."
    verdicts = {True: "is overfished", False: "is not overfished"}
    sides = {True: "below", False: "at or above"}
    if "mmb" in last.get("withheld", ()):
        return (
            f"The stock {verdicts[status['overfished']]}: MMB in {season(last['year'])}, which "
            f"would give confidential data away, was {sides[status['overfished']]} this "
            f"assessment's MSST of {figure(last['msst'])} {unit}."
        )
    mmb, msst = told_apart(last["mmb"], last["msst"])
    text = (
        f"The stock {verdicts[status['overfished']]}: MMB in {season(last['year'])} was {mmb} "
        f"{unit}, {sides[status['overfished']]} this assessment's MSST of {msst} {unit} (the "
        f"probability that it was below is {status['p_overfished_last_year']:.2f})."
    )
    if (found := last["overfished_by_history_msst"]) is None:
        return text
    agrees = found == status["overfished"]
    if agrees and figure(last["history_msst"]) == figure(last["msst"]):
        return text
    mmb, earlier = told_apart(last["mmb"], last["history_msst"])
    finding = f"it {verdicts[found]}: {mmb} {unit} is {sides[found]} that"
    return (
        f"{text} Under the MSST of {earlier} {unit} in advice.history for "
        f"{season(last['history_msst_year'])}, {'the finding is the same' if agrees else finding}."
    )


def _approaching(status: Mapping[str, Any]) -> list[str]:
    if status["approaching_overfished"] is None:
        return []
    chance, when = status["p_approaching"], "within two years"
    if chance is None:
        chance, when = status["p_overfished"], "in the coming season"
    verdict = "is approaching" if status["approaching_overfished"] else "is not approaching"
    if status["overfished"]:
        verdict = "is already in, and so not approaching,"
    return [
        f"The stock {verdict} an overfished condition: with the OFL taken, MMB is below MSST "
        f"{when} with probability {beside(chance, 0.5, 2)}."
    ]
