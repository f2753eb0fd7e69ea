"""The executor's order and progress, and its checkpoints, on work that takes no time."""

import errno
from pathlib import Path

import numpy as np
import pytest

from ppl_maint import InputError
from ppl_maint.execution import checkpoints
from ppl_maint.execution.checkpoints import resuming
from ppl_maint.execution.executor import IN_PROCESS, Executor
from ppl_maint.simulation.events.means import Means

SQUARES = [0, 1, 4, 9, 16, 25]


class Backwards(Executor):
    def _finished(self, work, tasks, report):
        return super()._finished(work, reversed(list(tasks)), report)


def squares(checkpoint, *, out=None, job="job", stage="stage", stop_at=None, executor=IN_PROCESS):
    """The answers, and the tasks that were worked out for them."""
    worked = []

    def work(number, report):
        if number == stop_at:
            raise KeyboardInterrupt
        worked.append(number)
        return {"square": np.array([number**2])}

    with resuming(job, checkpoint, out) as store:
        answers = [
            int(each["square"][0]) for each in executor.keeping(store).map(work, range(6), stage=stage)
        ]
    return answers, worked


def interrupted(folder, **options):
    with pytest.raises(KeyboardInterrupt):
        squares(folder, stop_at=4, **options)
    return sorted((folder or options["out"]).glob("*/*.npz"))


@pytest.mark.parametrize("executor", [IN_PROCESS, Backwards()])
def test_answers_come_in_order_and_progress_only_rises(executor):
    shares = []

    def work(number, report):
        report(1, 2)
        return number**2

    assert list(executor.map(work, range(6), lambda done, total: shares.append(done / total))) == SQUARES
    assert shares == pytest.approx(np.arange(1, 13) / 12)


def test_tasks_are_taken_only_as_they_are_needed():
    assert next(IN_PROCESS.map(lambda number, report: number + 7, range(10**15))) == 7


def test_a_job_resumes_says_so_and_tidies_up(tmp_path, capsys):
    assert len(interrupted(tmp_path)) == 4
    assert "Kept 4 finished chunks" in capsys.readouterr().err
    assert squares(tmp_path) == (SQUARES, [4, 5])
    printed = capsys.readouterr()
    assert (printed.out, "Resuming from 4 finished chunks" in printed.err) == ("", True)
    assert not list(tmp_path.iterdir())


def test_a_chunk_is_kept_as_soon_as_it_is_finished_even_out_of_turn(tmp_path):
    interrupted(tmp_path, executor=Backwards())
    assert squares(tmp_path) == (SQUARES, [0, 1, 2, 3, 4])


def test_out_is_the_default_folder(tmp_path):
    assert len(interrupted(None, out=tmp_path)) == 4
    assert squares(tmp_path / "elsewhere", out=tmp_path)[1] == [0, 1, 2, 3, 4, 5]
    assert squares(None, out=tmp_path)[1] == [4, 5]


def test_another_job_stage_format_or_version_reuses_nothing(tmp_path, monkeypatch, capsys):
    kept = interrupted(tmp_path)
    assert len(squares(tmp_path, job="other")[1]) == 6
    assert "Starting afresh" in capsys.readouterr().err
    for name, value in (("FORMAT", 2), ("software", lambda: {"ppl_maint": "9"})):
        with monkeypatch.context() as patch:
            patch.setattr(checkpoints, name, value)
            assert len(squares(tmp_path)[1]) == 6
    assert all(path.exists() for path in kept)
    assert len(squares(tmp_path, stage="other")[1]) == 6


class Unwelcome:
    def __reduce__(self):
        return pytest.fail, ("a pickle was opened",)


def rewritten(path, **changes):
    with np.load(path) as stored:
        arrays = dict(stored)
    np.savez(path, **(arrays | changes))


@pytest.mark.parametrize(
    "damage",
    [
        lambda path, other: path.write_bytes(b""),
        lambda path, other: path.write_bytes(path.read_bytes()[:-30]),
        lambda path, other: path.write_bytes(other.read_bytes()),
        lambda path, other: rewritten(path, square=np.array([-1])),
        lambda path, other: rewritten(path, format=2),
        lambda path, other: rewritten(path, square=np.array([Unwelcome()])),
    ],
)
def test_a_damaged_chunk_is_worked_out_again(damage, tmp_path, capsys):
    damage(*interrupted(tmp_path)[:2])
    answers, worked = squares(tmp_path)
    assert (answers, len(worked)) == (SQUARES, 3)
    assert "is damaged" in capsys.readouterr().err


def test_no_changed_byte_gives_a_wrong_answer(tmp_path):
    store = checkpoints.Checkpoints(tmp_path, "0" * 64)
    store.save("chunk", {"square": np.array([4.0, 9.0])})
    (path,) = store.files()
    whole = path.read_bytes()
    for place in range(0, len(whole), 3):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x11]) + whole[place + 1 :])
        if (found := store.load("chunk")) is not None:
            np.testing.assert_equal(found, {"square": np.array([4.0, 9.0])})


def test_nothing_of_the_users_is_deleted(tmp_path):
    own = interrupted(tmp_path)[0].parent
    theirs = {tmp_path / "notes.npz", tmp_path / f"chunk-{'0' * 32}.npz", own / "mine.npz"}
    for path in theirs:
        path.write_text("mine")
    (own / ".writing-left-by-a-kill").mkdir()
    squares(tmp_path)
    assert set(tmp_path.rglob("*")) == {own, *theirs}


def test_a_full_disk_does_not_stop_the_job(tmp_path, monkeypatch, capsys):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "replace", full)
    assert squares(tmp_path)[0] == SQUARES
    assert capsys.readouterr().err.count("goes on without checkpoints") == 1


def test_a_folder_that_cannot_be_used_is_refused(tmp_path):
    (tmp_path / "file").touch()
    for folder in (tmp_path / "file", "", "a\0b", 3):
        with pytest.raises(InputError, match="--checkpoint"):
            squares(folder)


def test_a_job_that_cannot_be_hashed_keeps_nothing(tmp_path, capsys):
    job = (number for number in range(3))
    with pytest.raises(InputError, match="leave out --checkpoint"):
        squares(tmp_path, job=job)
    assert not interrupted(None, out=tmp_path, job=job)
    assert "No checkpoints are kept" in capsys.readouterr().err


def test_the_means_of_chunks_add_up_to_numpys():
    values = np.random.default_rng(0).normal(1e6, 1, (2, 3, 50))
    first, *others = map(Means.of, np.split(values, [1, 20], axis=-1))
    means = sum(others, first)
    np.testing.assert_allclose(means.mean, values.mean(-1), rtol=1e-14)
    np.testing.assert_allclose(means.se, values.std(-1, ddof=1) / 50**0.5, rtol=1e-9)
    assert np.isnan(first.se).all()
