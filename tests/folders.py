"""Looking into a folder of results, and a log that is quick to read."""

import hashlib
import json
from pathlib import Path


def write_log(path, failures=3):
    rows = [f"A,2024-01-{day + 1:02} 00:00,2024-01-{day + 1:02} 05:00,forced\n" for day in range(failures)]
    Path(path).write_text("unit,start,end,type\n" + "".join(rows))
    return Path(path)


def files(folder):
    """The content of everything in a folder, hidden or not. That of a folder within it is None."""
    return {path.name: path.read_bytes() if path.is_file() else None for path in Path(folder).iterdir()}


def sha(data):
    return hashlib.sha256(data).hexdigest()


def whole_run(folder, command="events"):
    """The record of a folder that must hold that run's files and nothing else."""
    found = files(folder)
    record = json.loads(found.pop(f"{command}.run.json"))
    assert {name: data and sha(data) for name, data in found.items()} == record["files"]
    return record
