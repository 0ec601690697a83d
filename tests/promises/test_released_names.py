"""A program written against release e4e32bd, with every name, argument and flag that it had. Only add to it."""

import dataclasses
import json
import re

import numpy as np
import pytest
from sounds import RATE, echo, ratio_db, speech

import aec_app
import filters

LAYERS = {"forgetting": 0.99, "max_layers": 3, "smoothing": 0.03, "noise_power": 1e-6, "delta": 0.01}
BHOTTO = {"noise_power": 1e-6, "beta": 0.9, "c1": 4, "delta": 0.01}
CHAN = {"forgetting": 0.99, "noise_power": 1e-6, "path_power": 1, "input_power": 1, "input_smoothing": 0.9}
CHAN |= {"min_window": 20, "max_window": 600, "error_window": 20, "error_smoothing": 0.9, "reference_window": 100}
PARAMETERS = {
    "nlms": {"step": 0.5},
    "rls": {"forgetting": 0.99, "delta": 0.01},
    "qrrls": {"forgetting": 0.99, "delta": 0.01},
    "es-rls": {"mean_step": 1e-6, "decay": 0.9, "delta": 0.01},
    "vff-rls": BHOTTO,
    "vcf-rls": BHOTTO | {"forgetting": 0.99},
    "m-rls": LAYERS,
    "m-rls-dcd": LAYERS | {"iterations": 4, "bits": 16, "amplitude": 1},
    "sr-vff-qrrls": CHAN | {"delta": 0.01},
    "l2-vff-qrrls": CHAN | {"delta": 0.01},
}
TELEMETRY = ("erle_db", "forgetting_factor", "trace", "delay_ms", "drift_ppm", "talk_state", "echo_found")
TELEMETRY += ("mic_dbfs", "reference_dbfs", "output_dbfs", "clipping")
PATH_FLAGS = "--engine --suppression --tail-ms --delay-ms --t60-ms --adaptation-control --no-adaptation-control"
PARAMETER_FLAGS = " ".join(f"--{name.replace('_', '-')}" for names in PARAMETERS.values() for name in names)
CANCELLER_FLAGS = f"--algorithm {PATH_FLAGS} {PARAMETER_FLAGS}"
FILE_FLAGS = "-o --output --overwrite --json --mic-channel --reference-channel"
FLAGS = {
    "": "-h --help --version",
    "gui": "--present --screenshot --seconds --overwrite",
    "demo": "-o --output --sample-rate --room-t60-ms --room-delay-ms --room-noise-dbfs --seed --overwrite --json "
    + CANCELLER_FLAGS,
    "process": f"{FILE_FLAGS} --plot --traces --save-ir --jobs {CANCELLER_FLAGS}",
    "compare": f"{FILE_FLAGS} --near --algorithm {PATH_FLAGS}",
    "live": "--input --output --play --reference --send --allow-feedback --record --seconds --sample-rate "
    f"--mic-delay-ms --json {CANCELLER_FLAGS}",
    "devices": "--json",
    "algorithms": "--json",
    "reproduce": "-o --output --trials --seed --overwrite",
}


def test_the_canceller():
    far = speech(2)
    mic, options = echo(far), {"tail_ms": 200, "delay_ms": 40, "t60_ms": 150, "adaptation_control": True}
    by_name = aec_app.EchoCanceller(
        sample_rate=RATE, algorithm="es-rls", engine="subband", suppression="light", **options
    )
    by_place = aec_app.EchoCanceller(RATE, "es-rls", "subband", "light", **options)
    out = by_name.process(mic=mic, reference=far)
    np.testing.assert_array_equal(by_place.process(mic, far), out)
    assert ratio_db(mic, out, 1) > 20
    assert (by_name.sample_rate, by_name.latency_samples, by_name.frozen) == (RATE, 320, False)
    assert abs(by_name.impulse_response(channel=0)).argmax() == 640
    state = by_name.telemetry(channel=0)
    assert state.echo_found
    rebuilt = aec_app.Telemetry(*(getattr(state, name) for name in TELEMETRY))
    assert dataclasses.astuple(rebuilt)[: len(TELEMETRY)] == dataclasses.astuple(state)[: len(TELEMETRY)]
    by_name.frozen = True
    by_name.reset()
    assert not by_name.impulse_response().any()
    whole = aec_app.cancel_echo(mic=mic, reference=far, sample_rate=RATE, suppression="strong", **options)
    assert ratio_db(mic, whole, 1) > 20


@pytest.mark.parametrize("name", PARAMETERS)
def test_the_filters(name):
    x = np.random.default_rng(0).standard_normal(1000)
    f = filters.create(name=name, taps=2, **PARAMETERS[name])
    assert isinstance(f, filters.Filter)
    errors, history = f.track(x=x, d=x / 2)
    assert (errors.shape, f.forgetting.shape, f.trace.shape, history.shape) == (*[x.shape] * 3, (1000, 2))
    np.testing.assert_allclose(f.weights, [0.5, 0], atol=0.01)
    f.reset()
    np.testing.assert_array_equal(f.process(x=x, d=x / 2), errors)
    described = filters.describe(name=name)
    assert name == described.name in filters.names()
    assert all((described.summary, described.source, described.forgetting_label))
    assert described.trace_label or not described.trace_is_power
    assert set(PARAMETERS[name]) <= {parameter.name for parameter in described.parameters}
    canceller, far = aec_app.EchoCanceller(RATE, name, **PARAMETERS[name]), speech(0.5)
    assert np.isfinite(canceller.process(echo(far), far)).all()


def test_an_algorithm_of_ones_own():
    class Lms(filters.Algorithm):
        name = "lms"
        parameters = (filters.Parameter("mu", 0.1, 0, 1, "unit", "help", False, None, 0.2),)

        def update(self, weights, x, error):
            weights += self.mu * error[:, None] * x.conj()
            self.forgetting, self.trace = 0.5, self.channels + self.taps

    (mu,) = Lms.parameters
    named = {"unit": "unit", "help": "help", "integer": False, "from_taps": None, "controlled": 0.2}
    assert mu == filters.Parameter(name="mu", default=0.1, low=0, high=1, **named)
    assert (mu.check("0.5"), mu.choices) == (0.5, "a number from 0 to 1")
    f = filters.Filter(Lms, 1, {"mu": 0.5})
    f.process(np.ones(40), np.full(40, 3.0))
    assert (f.weights[0], f.forgetting[-1], f.trace[-1]) == pytest.approx((3, 0.5, 2))


@pytest.mark.parametrize("command", FLAGS)
def test_the_flags(app, command):
    assert set(FLAGS[command].split()) <= set(re.findall(r"--?[\w-]+", app(*command.split(), "--help").stdout))


def test_the_list_of_algorithms(app):
    first = json.loads(app("algorithms", "--json").stdout)["algorithms"][0]
    assert {"name", "summary", "source", "parameters"} <= set(first)
    assert {"name", "default", "controlled", "low", "high", "unit", "integer", "help"} <= set(first["parameters"][0])
