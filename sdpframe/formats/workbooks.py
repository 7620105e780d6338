"""Excel's .xlsx files, which openpyxl reads. A sheet becomes the text of its export as CSV."""

import csv
import io
import warnings
import zipfile

from sdpframe.formats.hints import Hints
from sdpframe.formats.source import WORD_BYTES, check_size, damaged
from sdpframe.formats.text import Text


def sheet(data: bytes, name: str, hints: Hints) -> tuple[Text, int]:
    """The one that `hints` chooses of those that are shown and filled, and its place among them."""
    import openpyxl

    with damaged(name, "workbook"):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        check_size(sum(member.file_size for member in members), WORD_BYTES, name)
        with warnings.catch_warnings(action="ignore"):  # they are about styles
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            shown = [own for own in book.worksheets if own.sheet_state == "visible"]
            for own in shown:
                own.reset_dimensions()  # some programs state them wrongly
            filled = [own for own in shown if any(map(any, own.values))] or shown[:1]
            instance, text = hints.chosen(len(filled), name, "sheet"), io.StringIO()
            writer = csv.writer(text, lineterminator="\n")
            for row in filled[instance].values:
                writer.writerow(" ".join(str("" if x is None else x).split()) for x in row)
                if text.tell() > WORD_BYTES:  # one long string may fill every cell
                    check_size(text.tell(), WORD_BYTES, name)
    content = Text.decode(text.getvalue().encode(), name).content
    return Text(name, f"sep=,\n{content}", 0), instance
