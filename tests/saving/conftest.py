import pytest

from ppl_maint.analysis.events import Events


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def blank_pictures(monkeypatch):
    """Drawing takes most of the time of a save, and is tested elsewhere."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda self, path, **_: _write(path))
    monkeypatch.setattr(Events, "plot", lambda self: _figure())


def _write(target):
    if hasattr(target, "write_bytes"):
        target.write_bytes(b"picture")


def _figure():
    from matplotlib.figure import Figure

    return Figure()
