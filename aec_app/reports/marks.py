"""What the canceller found in a file, by its time."""

import itertools

from ..files.pair import Outcome
from .analysis import Analysis

LEFT_DB, LEFT_S = 15.0, 1.0  # less removed than this from the far end alone, for this long


def marks(outcome: Outcome, analysis: Analysis) -> list[tuple[float, str]]:
    found = [(slip["time_s"], f"slip of {slip['ms']:+.0f} ms") for slip in outcome.slips]
    found += [(time_s, "your voice in the reference") for time_s in outcome.own_voice_at_s]
    moments = list(zip(analysis.times_s, analysis.telemetry, strict=True))
    for has_two, run in itertools.groupby(moments, lambda moment: moment[1].second_delay_ms is not None):
        found += [(next(run)[0], "second loudspeaker")] if has_two else []
    for is_left, run in itertools.groupby(
        moments, lambda moment: moment[1].echo_found and moment[1].far_is_alone and moment[1].erle_db < LEFT_DB
    ):
        times_s = [time_s for time_s, _ in run]
        if is_left and (length_s := times_s[-1] - times_s[0]) >= LEFT_S:
            found.append((times_s[0], f"echo left for {length_s:.0f} s"))
    return sorted(found)
