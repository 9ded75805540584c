"""corrections.csv: what the user changed in the window. The other tables already include it."""

import csv
import io
from pathlib import Path

from pydantic import ConfigDict, TypeAdapter

from vision_app._analysis.corrections import Correction, Corrections
from vision_app._errors import OutputError
from vision_app._files import atomic_write
from vision_app._results.output import Output
from vision_app._results.tables.csv_files import as_text, from_text

CORRECTIONS = "corrections.csv"


class CorrectionsTable(Output):
    def __init__(self, folder: Path, corrections: Corrections) -> None:
        write_corrections(folder, corrections)


def write_corrections(folder: Path, corrections: Corrections) -> None:
    rows = (each._replace(text=as_text(each.text)) for each in sorted(corrections))
    text = io.StringIO()
    csv.writer(text).writerows([Correction._fields, *rows])
    with atomic_write(folder / CORRECTIONS) as file:
        file.write(text.getvalue().encode())


def read_corrections(folder: Path) -> Corrections:
    path = folder / CORRECTIONS
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file, restval=""))
        stored = TypeAdapter(Corrections, config=ConfigDict(allow_inf_nan=False)).validate_python(
            rows
        )
    except FileNotFoundError:
        return ()
    except OSError as error:
        raise OutputError(f"{path} cannot be read: {error.strerror}") from None
    except (ValueError, csv.Error):
        raise OutputError(f"{path} is damaged, or was saved in another form") from None
    return tuple(each._replace(text=from_text(each.text)) for each in stored)
