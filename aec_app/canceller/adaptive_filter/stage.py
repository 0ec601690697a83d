"""The adaptive filter's part of a hop: estimates the echo, and subtracts it from the microphone."""

from typing import NamedTuple

from filters.bank import Bank
from filters.channel import Command, Report
from filters.driver import Exchange
from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.layout import BANDS, Number, zeros
from filters.kernels.maths import abs2
from filters.kernels.state import Routine, State, invoke
from filters.kernels.vectors import Vector, View

from ..stft.filterbank import FilterBank

LEAD_HOPS = 2  # a band's response starts before the direct sound, by the frames' overlap


class FilterStage(State):
    law: Routine
    io: Exchange  # in bands, one hop's
    in_bands: bool  # else the filters have run on the hop's samples, and left the next five
    estimate: Vector[Number]
    leak: float = 0.0  # their uncertainty, as a share of the reference's power
    forgetting: float = 1.0
    law_forgetting: float = 1.0
    trace: float = 0.0
    error: Vector[Number]
    is_plain: bool  # a NumPy algorithm's update has to follow each hop

    @classmethod
    def of(cls, filters: Bank, bank: FilterBank) -> "FilterStage":
        io, in_bands = Exchange.of(BANDS, 1, filters.inputs, bank.groups), filters.layout == BANDS
        estimate, error = (zeros(bank.groups, BANDS.number) for _ in range(2))
        return cls(law=filters, io=io, in_bands=in_bands, estimate=estimate, error=error, is_plain=filters.is_plain)


class FilterOutput(NamedTuple):
    """The microphone is the sum of the first two."""

    error: View[Number]
    estimate: View[Number]
    reports: View[Report]


@helper
def _adapt_in_bands(
    s: FilterStage,
    mic: View[Number],
    reference: View[View[Number]],
    commands: View[Command],
    scale: float,
    adapting: bool,
) -> None:
    io = s.io
    for g in range(len(mic)):
        io.d[0][g], command = mic[g], io.commands[g]
        for speaker in range(len(reference)):
            io.x[0][speaker][g] = reference[speaker][g]
        command.process_noise, command.added_variance = commands[g].process_noise, commands[g].added_variance
        command.path_gain, command.noise_discount = commands[g].path_gain, commands[g].noise_discount
    io.adapting, io.scale = adapting, scale
    invoke(s.law, io)


@helper
def _report_fullband(s: FilterStage, mic: View[Number], reference: View[View[Number]]) -> None:
    for g in range(len(mic)):
        report, power = s.io.reports[0][g], nothing()
        for speaker in range(len(reference)):
            power += abs2(reference[speaker][g])
        report.error, report.uncertainty = mic[g] - s.estimate[g], power * (s.leak / len(reference))
        report.forgetting, report.law_forgetting, report.trace = s.forgetting, s.law_forgetting, s.trace


@helper
def cancel(
    s: FilterStage,
    mic: View[Number],
    reference: View[View[Number]],
    commands: View[Command],
    scale: float,
    adapting: bool,
    silent: bool,
) -> FilterOutput:
    if s.in_bands:
        _adapt_in_bands(s, mic, reference, commands, scale, adapting)
    else:
        _report_fullband(s, mic, reference)
    reports = s.io.reports[0]
    for g in range(len(mic)):
        # A muted microphone lacks the echo through no fault of the filter, so there is no error.
        s.error[g] = 0.0 if silent else reports[g].error
        s.estimate[g] = mic[g] - s.error[g]
    return FilterOutput(s.error, s.estimate, reports)


@helper
def bypass(s: FilterStage, mic: View[Number]) -> FilterOutput:
    """As if the filter had estimated no echo in this hop."""
    for g in range(len(mic)):
        s.error[g], s.estimate[g] = mic[g], 0.0
    return FilterOutput(s.error, s.estimate, s.io.reports[0])
