"""A change leaves rows confidential, unless it says itself that they are not."""

from bayescrab.errors import InputError
from bayescrab.spec.document import rows_of
from bayescrab.spec.marks import may_be_confidential
from bayescrab.spec.origin import Document


def with_lasting_marks(old: Document, new: Document, table: Document, path: str) -> Document:
    """Settle the marks of `table`, which is `old` with the changes `new` merged in."""
    marks = "confidential_years" in new or any(key.startswith("rows") for key in new)
    if marks and "confidential" not in new and old.get("confidential") is False:
        table = {key: x for key, x in table.items() if key != "confidential"}
    earlier, later = old.get("confidential_years"), new.get("confidential_years")
    if isinstance(earlier, list) and isinstance(later, list) and later:
        table = {**table, "confidential_years": earlier + later}
    key = "history" if path.endswith("advice") else "rows"
    before, rows = rows_of(old, key), rows_of(new, key)
    marked = [row for row in before if may_be_confidential(row, {})]
    stated = "confidential" in table or any("confidential" in row for row in rows)
    if stated or not (marked and rows):
        return table
    years = {row.get("year") for row in marked}
    if len(marked) == len(before):
        years = {row.get("year") for row in rows}
    elif None in years:
        raise InputError(
            f"{path}: found no column 'confidential' in the new rows, but some of the old ones "
            f"are confidential; expected that column, or {path}.confidential for every row"
        )
    kept = [row | {"confidential": True} if row.get("year") in years else row for row in rows]
    return {**table, key: kept}
