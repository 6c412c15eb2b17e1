"""The look of the Word report. It lies in named styles, so that an author can change it at once."""

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Inches, Pt, RGBColor
from docx.styles.style import ParagraphStyle

TEXT_WIDTH = Inches(6.5)  # US Letter, with margins of an inch
CHARACTERS_ACROSS = 112  # in a table's font
GAP = Pt(10)

TEXT = {  # by `Text.style`
    "": "Normal",
    "good": "Good News",
    "bad": "Alert",
    "note": "Note",
    "finding": "Finding",
    "author": "For the Author",
}
PICTURE, TABLE, CELL = "Picture", "Chapter Table", "Table Text"
AUTHOR_IN_CELL = "For the Author in Table"

_FONT, _YELLOW = "Times New Roman", "FFF59D"
_FILLS = {"good": "E9F6F1", "bad": "FBD9C5", "note": "F0F0F0", "author": _YELLOW}
# Word's own styles: the size in points, whether bold, and the points of space above and below.
_BUILT_IN = {
    "Normal": (11, False, 0, 6),
    "Title": (18, True, 0, 4),
    "Subtitle": (11, False, 0, 6),
    "Heading 1": (14, True, 16, 6),
    "Heading 2": (12, True, 12, 4),
    "Caption": (10, False, 10, 6),
    "Header": (9, False, 0, 0),
    "Footer": (9, False, 0, 0),
}
_TABLE_STYLE = f"""
<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="ChapterTable">
  <w:name w:val="{TABLE}"/>
  <w:basedOn w:val="TableNormal"/>
  <w:tblPr>
    <w:tblBorders>
      <w:top w:val="single" w:sz="8" w:color="000000"/>
      <w:bottom w:val="single" w:sz="8" w:color="000000"/>
      <w:insideH w:val="single" w:sz="2" w:color="D9D9D9"/>
    </w:tblBorders>
    <w:tblCellMar><w:left w:w="70" w:type="dxa"/><w:right w:w="70" w:type="dxa"/></w:tblCellMar>
  </w:tblPr>
  <w:tblStylePr w:type="firstRow">
    <w:rPr><w:b/></w:rPr>
    <w:tcPr>
      <w:tcBorders><w:bottom w:val="single" w:sz="6" w:color="000000"/></w:tcBorders>
      <w:vAlign w:val="bottom"/>
    </w:tcPr>
  </w:tblStylePr>
</w:style>"""


def new_document() -> Document:
    """Give an empty document with the page and the styles of a chapter."""
    document = docx.Document()
    page, styles = document.sections[0], document.styles
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Inches(1)
    for setting in document.settings.element.xpath("//*[@w:name='compatibilityMode']"):
        setting.set(qn("w:val"), "15")  # or Word opens it as a document of 2010
    for name, (size, bold, above, below) in _BUILT_IN.items():
        style = styles[name]
        for themed in style.element.xpath("w:rPr | w:pPr/w:pBdr"):  # the template's blue look
            themed.getparent().remove(themed)
        style.font.name, style.font.bold, style.font.color.rgb = _FONT, bold, RGBColor(0, 0, 0)
        _set_size(style, size, above, below)
    styles["Normal"].font.bold = None  # or it would override the bold of a table's first row
    styles["Caption"].paragraph_format.keep_together = True
    styles["Footer"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER

    def add(name: str, size: float, above: float, below: float, fill: str = "") -> ParagraphStyle:
        style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style = style.next_paragraph_style = styles["Normal"]
        if fill:  # first, so that python-docx puts the other properties in order around it
            style.element.get_or_add_pPr().append(_shading(fill))
        _set_size(style, size, above, below)
        return style

    for kind, fill in _FILLS.items():
        add(TEXT[kind], 10, 0, 6, fill)
    add(TEXT["finding"], 10, 0, 6).paragraph_format.left_indent = Inches(0.25)
    add(CELL, 9, 1, 1)
    picture = add(PICTURE, 11, 10, 0).paragraph_format
    picture.alignment, picture.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
    in_cell = styles.add_style(AUTHOR_IN_CELL, WD_STYLE_TYPE.CHARACTER)
    in_cell.element.get_or_add_rPr().append(_shading(_YELLOW))
    styles.element.append(parse_xml(_TABLE_STYLE))
    return document


def _set_size(style: ParagraphStyle, size: float, above: float, below: float) -> None:
    style.font.size = Pt(size)
    spacing = style.paragraph_format
    spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(above), Pt(below), 1.0


def _shading(fill: str) -> object:
    return OxmlElement("w:shd", {qn("w:val"): "clear", qn("w:color"): "auto", qn("w:fill"): fill})
