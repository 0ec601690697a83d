"""Jobs are shared with other processes, which may crash."""

import os
import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import pytest

from filters.kernels import parallel


@dataclass
class Note:
    path: Path
    crashes: bool

    def load(self):
        self.path.write_text(str(os.getpid()))
        if self.crashes:
            os._exit(1)


@pytest.mark.parametrize("crashes", [False, True])
def test_each_job_is_taken_once(tmp_path, monkeypatch, crashes):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    jobs = [Note(tmp_path / str(number), crashes) for number in range(4)]
    with closing(parallel.share(jobs, has_cache=True)) as share:
        own, deadline = [next(share)], time.monotonic() + 60
        while not jobs[1].path.exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        own += share
    assert jobs[1].path.read_text() != str(os.getpid())
    assert own == [job for job in jobs if not job.path.exists()]
    assert len(own) == 3 or not crashes


def test_without_a_cache_no_job_is_given_away(tmp_path):
    jobs = [Note(tmp_path / str(number), False) for number in range(3)]
    assert list(parallel.share(jobs, has_cache=False)) == jobs
