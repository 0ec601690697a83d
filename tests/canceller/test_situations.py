"""What users of echo cancellers run into. Where the filter itself must cope, suppression is off."""

import numpy as np
import pytest
import soxr
from sounds import RATE, delayed, echo, noise, ratio_db, speech, stream, talker

import filters
from aec_app import EchoCanceller


def spliced(before, after, seconds):
    return np.concatenate([before[: round(seconds * RATE)], after[round(seconds * RATE) :]])


@pytest.mark.parametrize("delay_ms", [0, 3, 250, 600, 950, 1000, 2200, 3000])
def test_finds_any_delay(delay_ms):
    far, canceller = speech(6 + delay_ms // 1500 * 2), EchoCanceller(RATE, suppression="off")
    mic = echo(far, delay_ms)
    assert ratio_db(mic, stream(mic, far, canceller=canceller), len(far) / RATE - 3) > 20
    assert canceller.telemetry().delay_ms == pytest.approx(delay_ms, abs=1)


def test_a_fixed_delay_is_used_as_given():
    far = speech(4)
    mic = echo(far, 400)
    assert ratio_db(mic, stream(mic, far, suppression="off", delay_ms=400), 2) > 20
    assert ratio_db(mic, stream(mic, far, suppression="off", delay_ms=0), 2) < 3


@pytest.mark.parametrize("ppm", [-300, 100, 300])
def test_follows_a_microphone_on_its_own_clock(ppm):
    far, canceller = speech(30), EchoCanceller(RATE, suppression="off")
    mic = np.resize(soxr.resample(echo(far, 20), RATE, RATE * (1 + ppm * 1e-6), "VHQ"), len(far))
    assert ratio_db(mic, stream(mic, far, canceller=canceller), 10, 29) > 25
    assert canceller.telemetry().drift_ppm == pytest.approx(ppm, abs=15)


@pytest.mark.parametrize(("before", "after"), [(40, 100), (100, 80), (40, 41.3), (300, 10), (60, 700)])
def test_keeps_the_learned_path_through_a_delay_jump(before, after):
    far, canceller = speech(8), EchoCanceller(RATE, suppression="off")
    mic, paths = spliced(echo(far, before, t60_ms=200), echo(far, after, t60_ms=200), 5), {}
    for start, stop in ((0, 5), (5, 5.6)):
        part = slice(round(start * RATE), round(stop * RATE))
        canceller.process(mic[part], far[part])
        paths[stop] = np.roll(
            np.pad(canceller.impulse_response(), (0, RATE)), -round((after if start else before) * 16)
        )
    old, new = (path[: RATE // 8] for path in paths.values())
    assert np.dot(old, new) > 0.9 * np.linalg.norm(old) * np.linalg.norm(new)
    assert ratio_db(mic[part.stop :], stream(mic[part.stop :], far[part.stop :], canceller=canceller), 0, 1) > 17


@pytest.mark.parametrize("algorithm", filters.names())
def test_every_algorithm_holds_in_double_talk_and_follows_a_new_room(algorithm):
    far, near = speech(16), delayed(talker(16), 5000) * (np.arange(16 * RATE) < 9 * RATE)
    heard = spliced(echo(far), echo(far, seed=1), 11)
    left = stream(heard + near, far, algorithm=algorithm, suppression="off") - near
    least_db = 6 if algorithm in ("nlms", "m-rls-dcd") else 14  # these two have no P to be careful with
    assert ratio_db(heard, left, 5, 9) > least_db
    assert ratio_db(heard, left, 14) > 2 * least_db


@pytest.mark.parametrize("algorithm", ["rls", "vff-rls", "es-rls", "qrrls"])
@pytest.mark.parametrize("control", [True, False])
def test_band_limited_sound_does_not_wind_a_filter_up_so_that_it_stops_tracking(algorithm, control):
    far = soxr.resample(noise(5, -20), RATE, 4 * RATE, "VHQ")
    mic = spliced(echo(far, 0, t60_ms=2), echo(far, 0, seed=1, t60_ms=2), 16)
    options = {"engine": "fullband", "tail_ms": 4, "delay_ms": 0, "suppression": "off", "adaptation_control": control}
    assert ratio_db(mic, stream(mic, far, algorithm=algorithm, **options), 19) > 20


@pytest.mark.parametrize("engine", ["subband", "fullband"])
@pytest.mark.parametrize("algorithm", filters.names())
def test_every_algorithm_survives_what_audio_does(algorithm, engine):
    time = np.arange(4 * RATE)
    hazards = (np.zeros(8 * RATE), 0.5 * np.sin(0.2 * time), np.full(RATE, 0.5), np.sign(speech(2)), 1e-3 * speech(2))
    far = np.concatenate([speech(2), *hazards, speech(7)])
    mic = np.clip(echo(far, t60_ms=3), -1, 1)
    tail_ms = 4 if engine == "fullband" else 64
    out = stream(mic, far, algorithm=algorithm, engine=engine, suppression="off", tail_ms=tail_ms)
    assert np.isfinite(out).all()
    assert ratio_db(mic, out, 23) > 15


def test_two_loudspeakers_are_both_cancelled():
    far = np.column_stack([speech(8), talker(8)])
    mic = echo(far[:, 0], 40) + echo(far[:, 1], 43, seed=1)
    assert ratio_db(mic, stream(mic, far, suppression="off"), 5) > 20


def test_faint_noise_in_the_pauses_does_no_harm():
    far = speech(14) * (np.arange(14 * RATE) // (2 * RATE) % 2 == 0)
    mic = echo(far) + noise(14, -60, 1)
    assert ratio_db(mic, stream(mic, far + noise(14, -80, 2), suppression="off"), 12, 13) > 22


@pytest.mark.parametrize("suppression", ["off", "moderate"])
def test_the_output_is_never_louder_than_the_microphone(suppression):
    far = speech(12)
    rooms = [echo(far, seed=seed) * gain for seed, gain in enumerate((1, 0.01, -1, 0.1, 1, 0.001))]
    mic = np.concatenate([heard[2 * n * RATE :][: 2 * RATE] for n, heard in enumerate(rooms)])
    out = stream(mic, far, suppression=suppression)
    assert min(ratio_db(mic, out, start + 0.05, start + 0.5) for start in np.arange(0, 12, 0.5)) > -1


def test_a_clipping_loudspeaker_is_suppressed_and_a_person_can_interrupt():
    far, near = speech(12), 2 * delayed(talker(12), 8000)
    heard = echo(np.tanh(8 * far) / 8)
    out = stream(heard + near, far)
    assert ratio_db(heard, out, 4, 8) > 25
    assert ratio_db(near, out - near, 8) > 8


def test_echo_is_suppressed_from_the_start():
    far = speech(2)
    assert ratio_db(echo(far), stream(echo(far), far)) > 25


def test_with_headphones_the_voice_passes_untouched():
    near = talker(20)
    np.testing.assert_allclose(stream(near, speech(20))[RATE:], near[RATE:], atol=1e-7)


def test_the_voice_is_free_again_after_headphones_are_plugged_in():
    far, near = speech(16), delayed(talker(16), 9000)
    mic = spliced(echo(far), noise(16, -80), 5) + near
    assert ratio_db(near, stream(mic, far) - near, 10) > 20


def test_an_echo_that_is_never_confirmed_is_dropped():
    far, near, canceller = speech(30), talker(30), EchoCanceller(RATE)
    mic = near + 0.3 * spliced(echo(far), np.zeros(len(far)), 1.5)
    canceller.process(mic[: 2 * RATE], far[: 2 * RATE])
    assert canceller.telemetry().echo_found
    out = stream(mic[2 * RATE :], far[2 * RATE :], canceller=canceller)
    np.testing.assert_allclose(out[-5 * RATE :], near[-5 * RATE :], atol=1e-7)


def test_an_echo_that_starts_late_is_found():
    far = speech(16)
    mic = spliced(noise(16, -70), echo(far, 300), 10)
    assert ratio_db(mic, stream(mic, far), 12) > 25


@pytest.mark.parametrize(("mic_db", "reference_db"), [(-34, -34), (-34, 8), (8, -34), (8, 8)])
def test_any_level_works(mic_db, reference_db):
    far = speech(5)
    mic = echo(far) * 10 ** (mic_db / 20)
    assert ratio_db(mic, stream(mic, far * 10 ** (reference_db / 20), suppression="off"), 3) > 20


def test_a_muted_microphone_stays_silent_and_the_path_is_kept():
    far = speech(10)
    mic = echo(far) * (abs(np.arange(10 * RATE) - 6 * RATE) > 2 * RATE)
    assert not stream(mic, far)[round(4.1 * RATE) : round(7.9 * RATE)].any()
    assert ratio_db(mic, stream(mic, far, suppression="off"), 8.05, 8.5) > 20


def test_a_clipped_microphone_does_not_spoil_the_path():
    far = speech(8) * np.where(abs(np.arange(8 * RATE) - 5 * RATE) < RATE, 8, 0.5)
    mic = np.clip(6 * echo(far), -1, 1)
    assert ratio_db(mic, stream(mic, far), 4, 6) > 15
    assert ratio_db(mic, stream(mic, far, suppression="off"), 6.3, 7.3) > 18


def test_dc_does_no_harm():
    far = speech(5)
    assert ratio_db(echo(far), stream(echo(far) + 0.2, far - 0.1, suppression="off"), 3) > 20


@pytest.mark.parametrize("damage", [np.nan, np.inf, -1e300])
def test_broken_samples_are_passed_over(damage):
    far = speech(6)
    clean = echo(far)
    mic, reference = clean.copy(), far.copy()
    mic[3 * RATE :][:200] = reference[4 * RATE :][:200] = damage
    out = stream(mic, reference, suppression="off")
    assert np.isfinite(out).all()
    assert ratio_db(clean, out, 4.4) > 20
