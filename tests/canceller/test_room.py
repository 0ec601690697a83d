"""The output is what the microphone would have heard with the loudspeaker off: the room stays as it is."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter, sosfilt, welch
from sounds import RATE, delayed, echo, kept_db, noise, ratio_db, speech, stream, talker

from aec_app import EchoCanceller

TIME = np.arange(16 * RATE) / RATE
FAR = speech(16) * (TIME > 3) * (TIME < 11)
DISTORTED = echo(np.tanh(12 * FAR) / 12)


def at_level(sound, dbfs):
    return sound * 10 ** (dbfs / 20) / sound.std()


BACKGROUNDS = {
    "fan": lfilter([1], [1, -0.9], noise(16, 0)),
    "hiss": noise(16, 0),
    "rain": sosfilt(butter(1, (1000, 3000), "band", fs=RATE, output="sos"), noise(16, 0)),
}


def excess_db(out, right, start_s, stop_s):
    """In five octaves from 200 Hz."""
    spectra = (welch(sound[round(start_s * RATE) : round(stop_s * RATE)], nperseg=320)[1] for sound in (out, right))
    return 10 * np.log10(np.divide(*(np.add.reduceat(each[:128], [4, 8, 16, 32, 64]) for each in spectra)))


@pytest.mark.parametrize("suppression", ["light", "moderate"])
@pytest.mark.parametrize("name", BACKGROUNDS)
def test_the_background_keeps_its_level_and_its_colour(name, suppression):
    background = at_level(BACKGROUNDS[name], -52)
    out = stream(DISTORTED + background, FAR, suppression=suppression)
    assert max(abs(ratio_db(out, background, start, start + 1)) for start in range(2, 16)) < 3
    assert abs(excess_db(out, background, 4, 11)).max() < 3
    np.testing.assert_allclose(out[13 * RATE :], (DISTORTED + background)[13 * RATE :], atol=3e-4)  # but for DC


def test_where_the_echo_is_below_it_the_true_background_passes():
    background = at_level(BACKGROUNDS["fan"], -45)
    assert kept_db(background[5 * RATE : 11 * RATE], stream(echo(FAR) + background, FAR)[5 * RATE : 11 * RATE]) > -1.5


def test_the_background_stays_around_a_talkers_words():
    background, near = at_level(BACKGROUNDS["hiss"], -52), talker(16) * (TIME % 2 < 0.5) * (TIME > 5)
    out = stream(DISTORTED + near + background, FAR)
    assert max(abs(ratio_db(out, background, start + 0.55, start + 1.95)) for start in (6, 8, 10)) < 3


@pytest.mark.parametrize("step_db", [-12, 12])
def test_the_comfort_noise_follows_a_background_that_changes(step_db):
    far, background = speech(16), at_level(BACKGROUNDS["fan"], -58) * 10 ** (step_db / 20 * (TIME > 4))
    out = stream(echo(np.tanh(12 * far) / 12) + background, far)
    assert abs(ratio_db(out, background, 12)) < 3


def test_an_echo_that_never_pauses_does_not_become_comfort_noise():
    far = noise(16, -26, 3) * (TIME > 2) * (1.2 + np.sin(9 * TIME))
    background = noise(16, -70, 4)
    assert abs(ratio_db(stream(echo(np.tanh(15 * far) / 15) + background, far), background, 12)) < 5


def test_a_click_at_the_start_is_not_taken_for_the_background():
    far, background = speech(2), noise(2, -65)
    click = noise(2, -20, 1) * (TIME[: len(far)] < 0.01)
    assert ratio_db(stream(echo(far, 200) + background + click, far), background, 0.06, 0.2) < 6


@pytest.mark.parametrize("name", BACKGROUNDS)
def test_with_noise_suppression_the_lowered_background_is_as_steady(name):
    background = at_level(BACKGROUNDS[name], -52)
    out = stream(DISTORTED + background, FAR, noise_suppression=True)
    lowered_db = [ratio_db(background, out, start, start + 1) for start in range(2, 16)]
    assert min(lowered_db) > 18
    assert np.ptp(lowered_db) < 8


def test_strong_suppression_mutes_the_room_while_the_far_end_talks():
    background = at_level(BACKGROUNDS["fan"], -52)
    assert ratio_db(background, stream(DISTORTED + background, FAR, suppression="strong"), 5, 11) > 20


def song(semitones, vibrato, rolloff):
    pitch = 196 * 2 ** ((semitones[(2.5 * TIME).astype(int)] + vibrato * np.sin(33 * TIME)) / 12)
    harmonics = np.arange(1, 12)
    tone = np.sin(np.outer(2 * np.pi * np.cumsum(pitch) / RATE, harmonics) + harmonics**2) @ harmonics**-rolloff
    return at_level(tone * np.clip(30 * np.minimum(TIME % 0.4, -TIME % 0.4), 0, 1), -26)


def test_someone_who_sings_along_is_kept_and_noticed():
    notes, canceller = np.random.default_rng(0).choice([0, 2, 3, 5, 7, 8, 10], 40), EchoCanceller(RATE)
    far, near = song(notes, 0, 1.0), delayed(song(notes + 0.1, 0.4, 1.5), 70) * (TIME > 4)
    outs, is_alone = [], []
    for blocks in zip((echo(far) + near).reshape(-1, 320), far.reshape(-1, 320), strict=True):
        outs.append(canceller.process(*blocks))
        is_alone.append(canceller.telemetry().far_is_alone)
    assert kept_db(near[:-320], np.concatenate(outs[1:])) > -6
    assert np.mean(is_alone[210:]) < 0.2


def test_where_there_is_only_the_rooms_noise_that_very_noise_passes():
    low, high = (butter(8, hertz, kind, fs=RATE, output="sos") for hertz, kind in ((2000, "low"), (5000, "high")))
    far, room_noise = sosfilt(low, speech(6)), noise(6, -60)
    out = stream(echo(far) + room_noise, far)
    assert ratio_db(sosfilt(high, room_noise), sosfilt(high, out - room_noise), 3) > 15
