"""Keep each table's rows in benchmarks/figures/, with the commit and the processor of each."""

import fcntl
import json
import platform
import re
import subprocess
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent / "figures"


@cache
def provenance() -> dict[str, str]:
    """Return the commit, the processor and the date. A + marks source that was not committed."""

    def git(*arguments: str) -> str:
        command = ["git", "-C", str(FOLDER.parents[1]), *arguments]
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()

    commit = git("rev-parse", "--short", "HEAD") + ("+" if git("status", "-s", "spacy_dgm") else "")
    return {"commit": commit, "processor": _processor(), "date": date.today().isoformat()}


def _processor() -> str:
    """Name the processor and its instructions, since virtual machines give many the same name."""
    if not (path := Path("/proc/cpuinfo")).exists():
        return platform.processor()
    info = path.read_text()
    names = re.findall(r"model name\s*: (.*)", info) or [platform.processor()]
    flags = {"avx2": "AVX2", "_vnni": "VNNI", "_bf16": "bfloat16"}
    instructions = ", ".join(name for flag, name in flags.items() if flag in info)
    return f"{names[0]} with {instructions}" if instructions else names[0]


def record(table: str, header: list[str], cells: list[str]) -> None:
    """Store a row in place of the one with the same first cell. A new header drops the old rows."""
    FOLDER.mkdir(exist_ok=True)
    with (FOLDER / f"{table}.json").open("a+", encoding="utf-8") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(0)
        stored = json.loads(file.read() or "{}")
        rows = stored["rows"] if stored.get("header") == header else {}
        rows[cells[0]] = {"cells": cells[1:], **provenance()}
        lines = [f"{_as_json(name)}: {_as_json(row)}" for name, row in rows.items()]
        file.truncate(0)
        file.write(f'{{"header": {_as_json(header)}, "rows": {{\n' + ",\n".join(lines) + "\n}}\n")


def _as_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def load(table: str) -> dict[str, Any]:
    return json.loads((FOLDER / f"{table}.json").read_text(encoding="utf-8"))


def cells(table: str) -> dict[str, dict[str, str]]:
    """Return a table's cells by row and column."""
    stored = load(table)
    return {
        name: dict(zip(stored["header"][1:], row["cells"])) for name, row in stored["rows"].items()
    }


def number(cell: str) -> float:
    """Return the first number in a cell, such as the mean before a range."""
    return float(cell.split()[0].replace(",", ""))
