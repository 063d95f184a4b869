"""The folder of a comparison: its CSV and design files, and what an earlier one left there."""

import html
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from memrecode.job.released import as_released
from memrecode.job.rows import named_rows
from memrecode.model.decision.study import Study
from memrecode.model.families.design_file import design_text
from memrecode.model.support.files import check_writable, csv_text, write_files
from memrecode.report.page import REPORT_FILE

SCHEMES_FOLDER = "schemes"
EARLIER_REPORT = "report.earlier.html"
CSV_FILES = {
    "comparison": "comparison.csv",
    "fault_rates": "fault-rates.csv",
    "held_out": "held-out.csv",
    "validation": "validation.csv",
    "yield": "yield.csv",
    "voltage": "voltage.csv",
}
_LISTED_SCHEME = re.compile(rf"<code>({SCHEMES_FOLDER}/[\w-]+\.json)</code>")


def study_files(study: Study, record: Mapping[str, Any], data: str) -> dict[str, str]:
    """Each scheme's design file, ready for `build`, and the CSV files of `record`."""
    files = {}
    for key, name in CSV_FILES.items():
        if rows := named_rows(study, record[key], data):
            files[name] = csv_text([rows[0], *(row.values() for row in rows)])
    for entry in study.entries:
        scheme = as_released(entry.scheme, study.contest.fitting)
        files[f"{SCHEMES_FOLDER}/{entry.key}.json"] = design_text(scheme)
    return files


def check_study_folder(folder: Path, *, validation: bool, voltage: bool) -> None:
    """Refuse a folder that cannot take a comparison, with or without these two tables."""
    wanted = {"validation": validation, "voltage": voltage}
    tables = [name for key, name in CSV_FILES.items() if wanted.get(key, True)]
    check_writable(folder, folder=True, names=[REPORT_FILE, EARLIER_REPORT, *tables])
    check_writable(folder / SCHEMES_FOLDER, folder=True, names=["*.json"])


def publish(
    folder: Path,
    files: Mapping[str, str | bytes],
    optional: Collection[str] = (),
    stale: Collection[Path] = (),
) -> list[Path]:
    """Write `files`, and remove those of an earlier run that they would contradict.

    Besides a comparison's own, these are the `optional` ones, and in any case the `stale`.
    """
    reports = (read_if_there(folder / name) for name in (REPORT_FILE, EARLIER_REPORT))
    earlier = b"".join(reports).decode(errors="replace")
    written = {folder / name: content for name, content in files.items()}
    own = {*CSV_FILES.values(), *_LISTED_SCHEME.findall(earlier), EARLIER_REPORT}
    # A file that no report lists is the user's own.
    listed = [name for name in {*own, *optional} if f"<code>{html.escape(name)}</code>" in earlier]
    write_files(written, [*(folder / name for name in listed), *stale])
    return list(written)


def read_if_there(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""
