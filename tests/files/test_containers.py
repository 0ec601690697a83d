"""Videos and recorders' files, in and out."""

import json
import struct

import av
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from media import packets_of, record, sound_of
from scipy.signal import correlate
from sounds import RATE, delayed, echo, noise, ratio_db, speech, talker

from aec_app.cli import cli
from aec_app.errors import Refusal

FAR = speech(8)
NEAR = delayed(talker(8), 6000)
MIC = echo(FAR) + NEAR
TRACKS = ("--mic-track", 1, "--reference-track", 2)


def lag_ms(signal, truth):
    return 1000 * (correlate(signal, truth).argmax() - len(truth) + 1) / RATE


@pytest.mark.parametrize("kind", [".mp4", ".mkv", ".mov", ".webm", ".m4a"])
def test_only_the_microphones_track_is_replaced_and_it_stays_in_sync(process, tmp_path, kind):
    source = record(tmp_path / f"in{kind}", FAR, MIC, noise(8, -30), video_s=8 * (kind != ".m4a"))
    target, first = tmp_path / f"out{kind}", int(kind != ".m4a")
    cli.main(
        ["process", str(source), "--mic-track", "2", "--reference-track", "1", "-o", str(target)], standalone_mode=False
    )
    for index in {0, first, first + 2}:
        assert packets_of(target, index) == packets_of(source, index)
    cleaned = sound_of(target, 1)
    assert ratio_db(MIC, cleaned, 0, 6) > 30
    assert abs(lag_ms(cleaned, NEAR) - lag_ms(sound_of(source, 1), MIC)) < 2
    assert abs(lag_ms(sound_of(target, 0), FAR) - lag_ms(sound_of(source, 0), FAR)) < 2
    assert abs(len(cleaned) - len(MIC)) < RATE / 10


def test_sound_files_can_become_an_m4a(call, app, tmp_path):
    app("process", "mic.wav", "ref.wav", "-o", "out.m4a")
    assert ratio_db(call[0], sound_of(tmp_path / "out.m4a")) > 30


@pytest.mark.parametrize("kind", [".mp4", ".mkv"])
def test_start_times_and_gaps_are_honoured(process, tmp_path, kind):
    source = record(tmp_path / f"in{kind}", MIC[RATE:], FAR, video_s=8, starts=[1, 0], dropped=(3, 3.7))
    out, warnings = process(source, *TRACKS)
    assert "slip" not in warnings
    assert abs(lag_ms(out[::3], NEAR)) < 25  # AAC's first packet comes early, and is silent
    assert ratio_db(MIC, out[::3], 4, 5.9) > 30


def test_a_file_of_several_tracks_lists_them(refusal, tmp_path):
    record(tmp_path / "in.mkv", MIC, FAR, NEAR)
    line = refusal("process", "in.mkv", "-o", "o.wav")
    assert '3 audio tracks (1: "Mic", flac, 1 ch, 48000 Hz; 2: "Desktop"' in line
    assert "--mic-track N --reference-track N" in line
    assert "choose from 1 to 3" in refusal("process", "in.mkv", "--mic-track", 4, "--reference-track", 1, "-o", "o.wav")


def test_what_cannot_be_cleaned_is_refused_in_one_line(call, refusal, tmp_path):
    record(tmp_path / "silent.mp4", video_s=1)
    record(tmp_path / "two.mp4", MIC, FAR, video_s=8)
    keys = {"encryption_scheme": "cenc-aes-ctr", "encryption_key": "12" * 16, "encryption_kid": "34" * 16}
    record(tmp_path / "locked.mp4", MIC, options=keys)
    record(tmp_path / "real.aac", MIC)
    (tmp_path / "list.wav").write_text("#EXTM3U\n#EXT-X-TARGETDURATION:9\n#EXTINF:8,\nreal.aac\n#EXT-X-ENDLIST\n")
    (tmp_path / "joined.mkv").write_text("ffconcat version 1.0\nfile mic.wav\n")
    (tmp_path / "cut.mp4").write_bytes((tmp_path / "two.mp4").read_bytes()[:50_000])
    before = set(tmp_path.iterdir())
    for name, cause in {
        "silent.mp4": "no sound",
        "locked.mp4": "protected",
        "list.wav": "playlist",
        "joined.mkv": "playlist",
        "cut.mp4": "index is missing",
    }.items():
        assert cause in refusal("process", name, "ref.wav", "-o", "o.wav").partition(f"{name}: ")[2]
    assert "end the name in .mkv" in refusal("process", "two.mp4", *TRACKS, "-o", "o.webm")
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize(("name", "options"), [("a.mkv", None), ("a.webm", None), ("a.mp4", {"movflags": "faststart"})])
def test_a_truncated_container_gives_what_is_there(process, tmp_path, name, options):
    path = record(tmp_path / name, MIC, FAR, video_s=8, options=options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    out, warnings = process(path, *TRACKS)
    assert f"{name}: the file is truncated" in warnings
    assert 3 * 48000 < len(out) < 7 * 48000


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.webm"])
@given(damage=st.lists(st.tuples(st.floats(0, 1, exclude_max=True), st.integers(0, 255)), min_size=1, max_size=40))
def test_a_damaged_container_gives_audio_or_a_refusal(call, process, tmp_path, name, damage):
    path = record(tmp_path / name, MIC[:4000], video_s=1)
    content = bytearray(path.read_bytes())
    for place, value in damage:
        content[int(place * len(content))] = value
    path.write_bytes(content)
    try:
        out, _ = process(path, "ref.wav")
    except Refusal as refusal:
        assert name in str(refusal)
    else:
        assert len(out)
        assert np.isfinite(out).all()


def _without_length(path):
    """An MP3 as a pipe gets it. Its first frames are the largest, so a guess from them is far too short."""
    soundfile.write(path, MIC + np.pad(noise(1, -15), (0, 7 * RATE)), RATE, bitrate_mode="VARIABLE")
    with av.open(str(path)) as container:
        frames = b"".join(bytes(packet) for packet in container.demux())
    path.write_bytes(frames)


def _joined(path):
    halves = []
    for half in np.split(MIC, 2):
        soundfile.write(path, half, RATE)
        halves.append(path.read_bytes())
    path.write_bytes(b"".join(halves))


def _understated(path):
    soundfile.write(path, MIC, RATE)
    content = bytearray(path.read_bytes())
    if path.suffix == ".flac":
        content[22:26] = struct.pack(">I", RATE)
    else:
        mark, order = (b"data", "<I") if path.suffix == ".wav" else (b"SSND", ">I")
        struct.pack_into(order, content, content.index(mark) + 4, 2 * RATE)
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("name", "make"),
    [("a.mp3", _without_length), ("a.mp3", _joined), ("a.ogg", _joined)]
    + [(f"a.{kind}", _understated) for kind in ("wav", "aiff", "flac")],
)
def test_a_file_whose_header_understates_it_is_read_whole(write, process, tmp_path, name, make):
    make(tmp_path / name)
    out, warnings = process(name, write("ref.wav", FAR))
    assert len(out) == pytest.approx(len(MIC), abs=RATE / 4)
    assert "truncated" not in warnings


def test_channel_lists_and_the_channels_that_are_left(write, process, refusal):
    stereo = np.column_stack([FAR, talker(8)])
    mics = np.column_stack([echo(stereo[:, 0], 2, seed) + echo(stereo[:, 1], 3, seed + 9) for seed in range(3)])
    write("array.wav", np.column_stack([mics, stereo]), subtype="FLOAT")
    out, _ = process("array.wav", "--mic-channel", "1-3", "--reference-channel", "4,5")
    assert out.shape == mics.shape
    assert ratio_db(mics, out, 2) > 30
    np.testing.assert_array_equal(process("array.wav", "--reference-channel", "4-5")[0], out)
    assert "write one like" in refusal("process", "array.wav", "--reference-channel", "5-4", "-o", "o.wav")
    assert "channel 3 is named" in refusal(
        "process", "array.wav", "--mic-channel", "1-3", "--reference-channel", 3, "-o", "o.wav"
    )


def test_a_folder_pairs_recorders_names_and_tracks(app, tmp_path):
    for folder in ("in/monday", "in/tuesday", "videos"):
        (tmp_path / folder).mkdir(parents=True)
    for name, samples in {
        "monday/mic.m4a": MIC,
        "monday/system.m4a": FAR,
        "tuesday/Microphone.webm": MIC,
        "tuesday/Speaker Audio.mkv": FAR,
    }.items():
        record(tmp_path / "in" / name, samples)
    record(tmp_path / "videos/talk.mp4", MIC, FAR, video_s=8)
    assert json.loads(app("process", "in", "-o", "out", "--json").stdout)["done"] == 2
    assert json.loads(app("process", "videos", *TRACKS, "-o", "videos/out", "--json").stdout)["done"] == 1
    for name in ("out/monday/mic_out.m4a", "out/tuesday/Microphone_out.webm", "videos/out/talk_out.mp4"):
        assert ratio_db(MIC, sound_of(tmp_path / name), 0, 5.9) > 30
