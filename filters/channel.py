"""What a law works on: one filter, or eight bands of a bank side by side."""

from typing import Generic, NamedTuple, Protocol, TypeVar

from .kernels.layout import Number, Real, Record
from .kernels.vectors import Vector, View


class Common(Record):
    """The state that every law has. A law's own is a subclass."""

    running: Real  # 0 asks for the law's start()
    power: Real  # ‖x‖²
    peak: Real  # the largest mean input power so far
    spread: Real  # mean variance of a weight: tr(P)/M
    ceiling: Real  # the spread at which the wind-up guard acts
    uncertainty: Real  # xᴴPx
    noise: Real  # σ_v², given or tracked
    weighting: Real  # a sample counts 1/weighting: 1 in the papers, the tracked noise under control
    error_power: Real
    sounding_samples: Real
    forgetting: Real  # the law's own
    trace: Real
    # Under adaptation control:
    path_power: Real  # ‖w‖²
    uncertain_share: Real  # xᴴPx/‖x‖², when it was last worked out
    owed_noise: Real  # process noise that waits for the next update
    owed_variance: Real
    all_error: Real  # the power of all that the filter does not expect to be echo,
    usual_error: Real  # and its median over seconds


class Counters(Record):
    """Whole numbers that all lanes share."""

    taps: int
    updates: int
    head: int
    first_layer: int  # the work vectors that hold parts of the weights
    layers: int
    resets: int  # after the weights had diverged
    has_any_rows: int  # once a regressor has come that is not the last one shifted


class Settings(Protocol):
    """What every law is told. Its parameters come beside these, with NaN for "automatic"."""

    controlled: float
    noise_memory: float
    least_information: float
    model_error: float
    given_noise: float
    inputs: float
    delta: float


class FixedForgetting(Settings, Protocol):
    forgetting: float


class Command(Record):
    """From a canceller's adaptation control."""

    process_noise: Real  # variance to add to the weights, as a share of the estimated path's power,
    added_variance: Real  # and as an absolute power
    path_gain: Real  # the most power that the path can have
    noise_discount: Real  # for an error that looks like echo: the measurement noise counts 1 + this times less


class Report(Record):
    error: Number  # a priori
    forgetting: Real  # the law's and the process noise together
    law_forgetting: Real
    trace: Real
    noise: Real
    uncertainty: Real
    last_echo: Real  # the power of the last tap's echo


OwnState = TypeVar("OwnState", bound=Common, covariant=True)
OwnSettings = TypeVar("OwnSettings", bound=Settings, covariant=True)


class Channel(NamedTuple, Generic[OwnState, OwnSettings]):
    x: Vector[Number]  # the regressor, newest sample first
    w: Vector[Number]  # the weights: d ≈ Σ wᵢ·xᵢ, with no conjugate
    work: View[Vector[Number]]  # the law's own vectors
    scratch: Vector[Number]  # room to work in, which all channels share
    matrix: Vector[Number]  # P, R or its factor, as the law packs it
    profile: View[Real]  # the expected share of the path's power in each tap
    slack: Vector[Real]  # variance to add to each weight at this sample
    spare: Vector[Real]  # a real vector of the law's own
    state: OwnState
    counters: Counters
    settings: OwnSettings


Plain = Channel[Common, Settings]
