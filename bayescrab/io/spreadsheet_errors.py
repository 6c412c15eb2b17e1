"""What a spreadsheet shows in place of a value. Most start with #, as comments do."""

import re

from bayescrab.errors import InputError
from bayescrab.io.numbers import plain_number

NOT_AVAILABLE = {"#n/a", "#nv", "#n/d", "#n/b", "#i/t", "#saknas", "#\u043d/\u0434"}
"""#N/A in several languages: a missing value, and not an error."""

_ENGLISH = re.compile(
    r"#(NAME\?|GETTING_DATA|(DIV/0|NULL|NUM|REF|VALUE|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY"
    r"|UNKNOWN|EXTERNAL|PYTHON|TIMEOUT|ERROR)!)"
)
# Every language writes its errors in capitals, between # and ! or ?.
_ANY_LANGUAGE = re.compile(r"#[\u00a1\u00bf]?[^\W\d_][\w/.]{1,30} ?[!?]")
# A column too narrow for its number; LibreOffice's codes.
_OTHER = re.compile(r"##+|(Err|Fehler|Error|Errore|Erro|Fout) ?: ?[57]\d\d")


def is_error(text: str) -> bool:
    """Say whether a cell's text is a spreadsheet's error value."""
    if _ENGLISH.fullmatch(text.upper()) or _OTHER.fullmatch(text):
        return True
    return bool(_ANY_LANGUAGE.fullmatch(text)) and text.isupper()


def refusal(place: str, text: str) -> InputError:
    return InputError(
        f"{place}: found {text:.40}, which is a spreadsheet's error, expected a value; "
        "mend that cell in the spreadsheet"
    )


def check_comment(comment: str, place: str) -> None:
    """Refuse what GMACS would take for a comment, if it is a pasted error or a gap in a row."""
    first, *rest = comment.split()
    numbers = bool(rest) and all(plain_number(x) is not None or x == first for x in rest)
    foreign = is_error(first) and bool(first.strip("#"))
    if _ENGLISH.fullmatch(first) or (numbers and (foreign or first.lower() in NOT_AVAILABLE)):
        raise refusal(place, first)
