"""The filters' stage: takes the echo that they estimate off the microphone."""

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

from ..framing.filterbank import FilterBank

LEAD_HOPS = 2  # a band's response starts before the direct sound, by the frames' overlap


class Engine(State):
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
    def of(cls, filters: Bank, bank: FilterBank) -> "Engine":
        io, in_bands = Exchange.of(BANDS, 1, filters.inputs, bank.groups), filters.layout == BANDS
        estimate, error = (zeros(bank.groups, BANDS.number) for _ in range(2))
        return cls(law=filters, io=io, in_bands=in_bands, estimate=estimate, error=error, is_plain=filters.is_plain)


class Filtered(NamedTuple):
    """The microphone is the sum of the first two."""

    error: View[Number]
    estimate: View[Number]
    reports: View[Report]


class Correction(NamedTuple):
    """For an echo whose level or delay has moved."""

    is_due: bool
    scale: float
    turns: View[Number]


@helper
def _adapt_in_bands(
    s: Engine,
    heard: View[Number],
    played: View[View[Number]],
    commands: View[Command],
    correction: Correction,
    adapting: bool,
) -> None:
    io = s.io
    for g in range(len(heard)):
        io.d[0][g], command = heard[g], io.commands[g]
        for speaker in range(len(played)):
            io.x[0][speaker][g] = played[speaker][g]
        command.change, command.opening, command.bound = commands[g].change, commands[g].opening, commands[g].bound
        command.doubt, io.turns[g] = commands[g].doubt, correction.turns[g]
    io.adapting, io.refitting, io.scale = adapting, correction.is_due, correction.scale
    invoke(s.law, io)


@helper
def _report_fullband(s: Engine, heard: View[Number], played: View[View[Number]]) -> None:
    for g in range(len(heard)):
        report, power = s.io.reports[0][g], nothing()
        for speaker in range(len(played)):
            power += abs2(played[speaker][g])
        report.error, report.uncertainty = heard[g] - s.estimate[g], power * (s.leak / len(played))
        report.forgetting, report.law_forgetting, report.trace = s.forgetting, s.law_forgetting, s.trace


@helper
def cancel(
    s: Engine,
    heard: View[Number],
    played: View[View[Number]],
    commands: View[Command],
    correction: Correction,
    adapting: bool,
    silent: bool,
) -> Filtered:
    if s.in_bands:
        _adapt_in_bands(s, heard, played, commands, correction, adapting)
    else:
        _report_fullband(s, heard, played)
    reports = s.io.reports[0]
    for g in range(len(heard)):
        # A muted microphone lacks the echo through no fault of the filter, so there is no error.
        s.error[g] = 0.0 if silent else reports[g].error
        s.estimate[g] = heard[g] - s.error[g]
    return Filtered(s.error, s.estimate, reports)
