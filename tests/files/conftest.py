import numpy as np
import pytest
import soundfile
from sounds import RATE, echo, speech


@pytest.fixture
def write(tmp_path):
    def write_file(name, samples, rate=RATE, subtype=None, **keywords):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, samples, rate, subtype, **keywords)
        return path

    return write_file


@pytest.fixture
def call(write):
    """A clean pair, as mic.wav and ref.wav, and as arrays."""
    far = 3 * speech(4) / 2
    mic = np.clip(echo(far), -1, 1)
    write("mic.wav", mic, subtype="FLOAT")
    write("ref.wav", far, subtype="FLOAT")
    return mic, far


@pytest.fixture
def process(tmp_path, monkeypatch, capfd):
    """`aec-app process` in this process, which is faster. Returns the output and the warnings."""
    from aec_app.cli import cli

    monkeypatch.chdir(tmp_path)

    def run(*arguments, output="out.wav"):
        capfd.readouterr()
        cli.main(["process", *map(str, arguments), "-o", output, "--overwrite"], standalone_mode=False)
        return soundfile.read(tmp_path / output)[0], capfd.readouterr().err

    return run
