"""Warnings, with the work still done, and refusals, with nothing lost."""

import os
import resource
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from sounds import RATE, ratio_db, speech, talker


@pytest.mark.parametrize("name", ["a.wav", "a.rf64", "a.aiff", "a.flac", "a.ogg", "a.mp3"])
def test_a_truncated_file_is_used_as_far_as_it_goes(call, write, process, name):
    path = write(name, call[0])
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    out, warnings = process(path, "ref.wav")
    assert f"{name}: the file is truncated" in warnings
    assert 1.5 * RATE < len(out) < 3.4 * RATE


@pytest.mark.parametrize("name", ["a.wav", "a.rf64", "a.aiff", "a.flac"])
def test_a_recording_that_crashed_is_recovered(call, process, tmp_path, name):
    crash = (
        "import os, soundfile as s; f = s.SoundFile({!r}, 'w', 16000, 1); f.write(s.read('mic.wav')[0]); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", crash.format(name)], cwd=tmp_path, check=True)
    before = (tmp_path / name).read_bytes()
    out, warnings = process(name, "ref.wav")
    assert "unfinished" in warnings
    assert len(out) > 3.5 * RATE
    assert ratio_db(call[0][: len(out)], out, 2) > 25
    assert (tmp_path / name).read_bytes() == before


def test_nan_samples(call, write, process):
    out, warnings = process(
        write("a.wav", np.where(np.arange(4 * RATE) == 9000, np.nan, call[0]), subtype="FLOAT"), "ref.wav"
    )
    assert "1 samples are NaN" in warnings
    assert ratio_db(call[0], out, 2) > 25


@pytest.mark.parametrize("scale", [2**15, 2**23, 2**31])
def test_floats_on_an_integer_scale(call, write, process, scale):
    out, warnings = process(write("a.wav", call[0] * scale, subtype="FLOAT"), "ref.wav")
    assert "integer scale" in warnings
    np.testing.assert_allclose(out, process("mic.wav", "ref.wav")[0], atol=1e-6)


def test_other_warnings_name_their_cause(call, write, process):
    write("loud.wav", np.clip(20 * call[0], -1, 1))
    write("silent.wav", np.zeros(RATE))
    write("talker.wav", talker(4))
    for mic, reference, cause in (
        ("loud.wav", "ref.wav", "loud.wav: heavy clipping"),
        ("mic.wav", "silent.wav", "silent.wav: the reference is silent"),
        ("talker.wav", "ref.wav", "no echo found"),
        ("ref.wav", "mic.wav", "look swapped"),
    ):
        out, warnings = process(mic, reference)
        assert cause in warnings
        assert len(out) == 4 * RATE


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("gone.wav ref.wav -o o.wav", "gone.wav: no such file"),
        ("text.wav ref.wav -o o.wav", "text.wav: not an audio file"),
        ("empty.wav ref.wav -o o.wav", "empty.wav: the file is empty"),
        ("header.wav ref.wav -o o.wav", "header.wav: the file is empty"),
        ("phone.m4a ref.wav -o o.wav", "phone.m4a: its index is missing"),
        ("mic.wav mic.wav -o o.wav", "the same signal"),
        ("mic.wav copy.flac -o o.wav", "the same signal"),
        ("mic.wav -o o.wav", "mic.wav: no reference"),
        ("both.wav -o o.wav", "--mic-channel 1 --reference-channel 2"),
        ("both.wav --mic-channel 3 --reference-channel 1 -o o.wav", "choose from 1 to 2"),
        ("slow.wav ref.wav -o o.wav", "outside 8000 to 96000 Hz"),
        ("many.wav ref.wav -o o.wav", "more than 32"),
        ("mic.wav ref.wav -o ref.wav --overwrite", "is an input"),
        ("mic.wav ref.wav -o link.wav --overwrite", "is an input"),
        ("mic.wav ref.wav -o both.wav", "add --overwrite"),
        ("mic.wav ref.wav -o o.xyz", "end the name in .wav"),
        ("mic.wav ref.wav -o text.wav/o.wav", "cannot write to this folder"),
        ("mic.wav ref.wav -o o.wav --tail-ms 1e9", "from 1 to 1000"),
        ("mic.wav ref.wav -o o.wav --beta 0.9", "es-rls has no parameter"),
        ("mic.wav ref.wav -o o.wav --fast", "No such option"),
        ("mic.wav ref.wav -o o.wav --save-ir o.wav", "the same name"),
    ],
)
def test_a_refusal_is_one_line_and_changes_nothing(call, write, refusal, tmp_path, arguments, words):
    (tmp_path / "text.wav").write_text("hello, this is not audio")
    (tmp_path / "empty.wav").touch()
    (tmp_path / "phone.m4a").write_bytes(b"\0\0\0\x20ftypM4A " + bytes(100))
    (tmp_path / "link.wav").symlink_to("mic.wav")
    write("header.wav", np.zeros(0))
    write("copy.flac", call[0])
    write("both.wav", np.column_stack(call))
    write("slow.wav", call[0], 4000)
    write("many.wav", np.zeros((10, 40)))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert words in refusal("process", *arguments.split())
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", ["o.wav", "o.flac", "o.mp3", "o.ogg"])
def test_a_full_disk_leaves_the_old_file(call, app, refusal, tmp_path, name):
    app("process", "mic.wav", "ref.wav", "-o", name)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    limit = (tmp_path / name).stat().st_size // 2
    line = refusal(
        "process", "mic.wav", "ref.wav", "-o", name, "--overwrite",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )  # fmt: skip
    assert f"{name}: the disk is full" in line
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_interrupted_run_leaves_no_file(write, tmp_path):
    write("mic.wav", np.resize(talker(7), 600 * RATE))
    write("ref.wav", speech(3))
    running = subprocess.Popen(
        [sys.executable, "-m", "aec_app", "process", "mic.wav", "ref.wav", "-o", "o.wav"], cwd=tmp_path
    )
    while len(os.listdir(tmp_path)) == 2 and running.poll() is None:  # noqa: PTH208
        time.sleep(0.01)
    time.sleep(0.1)
    running.send_signal(signal.SIGINT)
    assert running.wait(120) == 130
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mic.wav", "ref.wav"]
