import numpy as np
import pytest
from sounds import RATE, delayed, echo, noise, ratio_db, speech, stream, talker

TIME = np.arange(14 * RATE) / RATE


def at_level(signal, dbfs):
    return signal * 10 ** (dbfs / 20) / signal.std()


def test_quiet_and_loud_voices_come_out_at_one_level_and_never_clip():
    levels = []
    for voice, dbfs in ((talker, -45), (speech, -35), (talker, -24), (speech, -12)):
        near = np.clip(at_level(voice(10), dbfs), -1, 1)
        out = stream(near + noise(10, -80), 0 * near, gain_control=True)
        levels.append(20 * np.log10(out[5 * RATE :].std()))
        assert abs(out).max() < 0.98
    assert np.ptp(levels) < 3


def test_a_shout_after_a_whisper_does_not_clip():
    near = np.clip(at_level(talker(8), -45) * np.where(TIME[: 8 * RATE] > 6, 70, 1), -1, 1)
    assert abs(stream(near, 0 * near, gain_control=True)).max() < 0.98


@pytest.mark.parametrize("suppression", ["off", "moderate"])
def test_neither_echo_nor_noise_is_raised_in_the_pauses(suppression):
    near, far = at_level(talker(14), -42) * (TIME < 6), delayed(speech(14), 8000)
    mic = near + echo(far) + noise(14, -70)
    plain, evened = (stream(mic, far, suppression=suppression, gain_control=on) for on in (False, True))
    assert ratio_db(evened, plain, 4, 6) > 12
    assert ratio_db(evened, plain, 7, 8) < 0.5
    assert ratio_db(evened, plain, 9) < 1
