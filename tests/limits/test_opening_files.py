"""Every reader opens its file in the same way, and says what a file of another kind is."""

import gzip
import os
import pickle
import shutil
import sys
from pathlib import Path

import pytest
from commands import assert_refused

import ppl_maint
from ppl_maint.analysis.saved_lives.known_lives import read_posterior
from ppl_maint.core.bundled import bundled
from ppl_maint.core.errors import InputError
from ppl_maint.core.inputs import Expected, read_input
from ppl_maint.experts.pooled_file import read_priors

FROZEN = Path(__file__).parents[1] / "frozen"
POSTERIOR = FROZEN / "format-1-posterior.nc"
READERS = {
    "table": lambda path: ppl_maint.events(path),
    "plant": lambda path: ppl_maint.Plant.load(path),
    "tree": lambda path: ppl_maint.tree(path),
    "pooled": lambda path: read_priors({"scale": f"{path}"}),
    "posterior": read_posterior,
}
SUFFIXES = {"table": ".csv", "plant": ".yaml", "tree": ".xml", "pooled": ".yaml", "posterior": ".nc"}
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs named pipes and links")


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("name", ["absent", "x" * 5000, "a\0b", "~$absent", "file/below"], ids=range(5))
def test_a_name_that_is_no_file(tmp_path, monkeypatch, reader, name):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    with pytest.raises(InputError, match=r"(?i)cannot read|there is no"):
        READERS[reader](name + SUFFIXES[reader])


@posix
@pytest.mark.parametrize("reader", READERS)
def test_a_link_to_itself(tmp_path, reader):
    (link := tmp_path / f"loop{SUFFIXES[reader]}").symlink_to(link)
    with pytest.raises(InputError, match=r"(?i)cannot read|there is no"):
        READERS[reader](link)


@pytest.mark.parametrize("reader", READERS)
def test_a_file_that_may_not_be_read(tmp_path, monkeypatch, reader):
    (locked := tmp_path / f"locked{SUFFIXES[reader]}").touch()
    usual = Path.open

    def refusing(path, *arguments, **options):  # no permission stops root
        if path == locked:
            raise PermissionError(13, "Permission denied")
        return usual(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", refusing)
    with pytest.raises(InputError, match=r"locked\.\w+: Permission denied\. Check its permissions"):
        READERS[reader](locked)


@pytest.mark.parametrize("reader", ["table", "pooled"])
def test_a_folder(tmp_path, reader):
    (folder := tmp_path / f"folder{SUFFIXES[reader]}").mkdir()
    with pytest.raises(InputError, match="it is a folder"):
        READERS[reader](folder)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("reader", READERS)
def test_a_pickle_is_named_and_never_opened(tmp_path, reader):
    (path := tmp_path / f"saved{SUFFIXES[reader]}").write_bytes(pickle.dumps(Trap(tmp_path / "opened")))
    with pytest.raises(InputError, match="it is a Python pickle"):
        READERS[reader](path)
    assert not (tmp_path / "opened").exists()


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("rank steam-unit --records posterior.nc", ["posterior.nc is not a table", "netCDF", "--posterior"]),
        ("check posterior.nc", ["posterior.nc is not a plant", "--posterior"]),
        ("tree posterior.nc", ["netCDF", "--posterior"]),
        ("events plant.yaml", ["plant.yaml is a plant or another YAML file, not a table"]),
        ("check draws.parquet", ["it is a Parquet file"]),
    ],
)
def test_a_file_in_the_wrong_place_is_named(command, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(POSTERIOR, "posterior.nc")
    shutil.copy(bundled("thermal.yaml"), "plant.yaml")
    shutil.copy(FROZEN / "format-1.draws.parquet", "draws.parquet")
    assert_refused(command, words, monkeypatch, capsys)


def solved(path):
    return ppl_maint.tree(path, mission_time=100, draws=20).probability


@posix
@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("experts.csv", lambda path: ppl_maint.elicit(path).summary().to_csv()),
        ("simulated-outages.csv", lambda path: ppl_maint.indices(path, curves=False).to_dict()["fleet"]),
        ("feedwater-tree.xml", solved),
        ("2-out-of-4.yaml", solved),
        ("steam-unit-fmea.csv", solved),
    ],
    ids=["elicit", "indices", "tree", "tree of a plant", "tree of an FMEA"],
)
def test_a_file_is_read_once_so_it_may_come_gzipped_through_a_pipe(tmp_path, name, read):
    outlet, inlet = os.pipe()
    with os.fdopen(inlet, "wb") as pipe:
        pipe.write(gzip.compress(bundled(name).read_bytes()))  # each is smaller than a pipe's buffer
    try:
        assert read(f"/dev/fd/{outlet}") == read(bundled(name))
    finally:
        os.close(outlet)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_of_just_the_limit_is_read(tmp_path, pack):
    expected, path = Expected("a text", 100, "Cut it.", ""), tmp_path / "file"
    path.write_bytes(pack(b"x" * 100))
    assert read_input(path, expected).data == b"x" * 100
    path.write_bytes(pack(b"x" * 101))
    with pytest.raises(InputError, match="Cut it"):
        read_input(path, expected)


@pytest.mark.parametrize("reader", ["plant", "pooled"])
def test_a_newer_format_is_refused_whatever_its_keys(tmp_path, reader):
    (path := tmp_path / "new.yaml").write_text("format: 2\nunheard_of: 1\n")
    with pytest.raises(InputError, match=r"format 2 is newer than 1\. Upgrade"):
        READERS[reader](path)
