import struct

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st
from sounds import RATE, echo, ratio_db, speech, talker

from aec_app import cancel_echo
from aec_app.errors import Refusal
from aec_app.files.writing import choose_format

FORMS = [
    *(
        ("a.wav", subtype, {})
        for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW")
    ),
    ("extensible.WAV", "PCM_24", {"format": "WAVEX"}),
    ("big endian.Wav", "PCM_16", {"format": "WAV", "endian": "BIG"}),
    ("rf64.wav", "FLOAT", {"format": "RF64"}),
    ("запись 录音 🎤.FLAC", "PCM_24", {"format": "FLAC"}),
    ("a.ogg", "VORBIS", {}),
    ("a.mp3", "MPEG_LAYER_III", {}),
    ("a.aiff", "PCM_16", {}),
    ("really-flac.wav", "PCM_16", {"format": "FLAC"}),
]


@pytest.mark.parametrize(("name", "subtype", "keywords"), FORMS)
def test_each_form_gives_what_its_samples_give(call, write, process, tmp_path, name, subtype, keywords):
    mic, reference = (write(f"{role} {name}", s, RATE, subtype, **keywords) for role, s in zip("mr", call, strict=True))
    out, warnings = process(mic, reference)
    expected = cancel_echo(soundfile.read(mic)[0], soundfile.read(reference)[0], RATE)
    assert "warning" not in warnings
    assert ratio_db(call[0], out, 2) > 20
    np.testing.assert_allclose(out, expected, atol=1e-2 if subtype in ("PCM_U8", "ULAW", "ALAW") else 1e-4)
    assert soundfile.info(tmp_path / "out.wav").subtype == (
        subtype if soundfile.check_format("WAV", subtype) and name != "a.mp3" else "PCM_16"
    )


def test_metadata_chunks_change_nothing(call, process, tmp_path):
    plain, _ = process("mic.wav", "ref.wav")
    whole = (tmp_path / "mic.wav").read_bytes()
    body = whole[8:12] + b"JUNK\3\0\0\0abc\0" + whole[12:] + b"LIST\4\0\0\0INFO"
    (tmp_path / "mic.wav").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    out, warnings = process("mic.wav", "ref.wav")
    np.testing.assert_array_equal(out, plain)
    assert "warning" not in warnings


def test_both_signals_may_be_channels_of_one_file(call, write, process):
    write("both.wav", np.column_stack([talker(4), call[1], call[0]]), subtype="FLOAT")
    out, _ = process("both.wav", "--mic-channel", 3, "--reference-channel", 2)
    np.testing.assert_array_equal(out, process("mic.wav", "ref.wav")[0])


def test_a_reference_in_two_equal_channels_is_the_mono_one(call, write, process):
    write("twice.wav", np.column_stack([call[1]] * 2), subtype="FLOAT")
    np.testing.assert_array_equal(process("mic.wav", "twice.wav")[0], process("mic.wav", "ref.wav")[0])


@pytest.mark.parametrize(
    ("name", "subtype"), [("o.flac", "PCM_24"), ("o.OGG", "VORBIS"), ("o.mp3", "MPEG_LAYER_III"), ("o.aif", "FLOAT")]
)
def test_the_outputs_type_follows_its_name(call, process, tmp_path, name, subtype):
    assert len(process("mic.wav", "ref.wav", output=name)[0]) == len(call[0])
    assert soundfile.info(tmp_path / name).subtype == subtype


def test_output_past_4_gib_is_rf64(tmp_path):
    assert choose_format(tmp_path / "a.wav", "FLOAT", 2**30) == ("RF64", "FLOAT")
    assert choose_format(tmp_path / "a.wav", "PCM_16", 2**30) == ("WAV", "PCM_16")


@settings(max_examples=10)
@given(
    rates=st.tuples(*[st.sampled_from([8000, 16000, 22050, 44100, 48000])] * 2),
    channels=st.tuples(st.integers(1, 3), st.integers(1, 3)),
    early_s=st.floats(-2, 2),
    cut=st.integers(1, 5000),
)
def test_the_files_may_differ_in_rate_length_channels_and_start(write, process, rates, channels, early_s, cut):
    far = speech(8)
    mic, far = echo(far)[round(max(early_s, 0) * RATE) : -cut], far[round(max(-early_s, 0) * RATE) :]
    mic = np.column_stack([soxr.resample(mic, RATE, rates[0]) / (n + 1) for n in range(channels[0])])
    write("mic.wav", mic, rates[0], "PCM_24")
    write("ref.flac", np.column_stack([soxr.resample(far, RATE, rates[1])] * channels[1]), rates[1])
    out = process("mic.wav", "ref.flac")[0].reshape(-1, channels[0])
    assert out.shape == mic.shape
    assert ratio_db(mic, out, 4, rate=rates[0]) > (10 if rates[1] == 8000 else 20)  # 8 kHz lacks the echo's top


@given(frames=st.integers(1, 1500), rate=st.integers(8000, 96000))
def test_the_output_keeps_the_microphones_timing_however_short(write, process, frames, rate):
    mic = np.random.default_rng(0).integers(-9000, 9000, frames).astype(np.int16)
    out, _ = process(write("mic.wav", mic, rate), write("ref.wav", np.zeros(700)))
    np.testing.assert_array_equal(out * 32768, mic)


@pytest.mark.parametrize("name", ["a.wav", "a.rf64", "a.aiff", "a.flac", "a.ogg", "a.mp3"])
@given(
    damage=st.lists(st.tuples(st.integers(0, 110), st.integers(0, 255)), max_size=4),
    cut=st.none() | st.integers(0, 900),
)
def test_a_damaged_header_gives_audio_or_a_refusal(call, write, process, name, damage, cut):
    path = write(name, call[0][:4000])
    content = bytearray(path.read_bytes())
    for position, value in damage:
        content[position] = value
    path.write_bytes(content[:cut])
    try:
        out, _ = process(path, "ref.wav", output="out.aiff")
    except Refusal as refusal:
        assert name in str(refusal)
    else:
        assert len(out)
        assert np.isfinite(out).all()
