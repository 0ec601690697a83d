"""Plays far-end speech while the user talks, and then plays back what the microphone heard, before and after."""

from collections.abc import Callable, Iterator

from .. import signals
from ..workers.messages import VoiceTestStep
from .source import DeviceSource

WAKING_S, TALK_S, PAUSE_S = 0.6, 5.0, 0.5


def voice_test(source: DeviceSource, tell: Callable[[VoiceTestStep], None]) -> Iterator[None]:
    """Step it along. It keeps time by the microphone."""
    rack = source.rack

    def wait(seconds: float) -> Iterator[None]:
        stop = rack.finished + seconds * rack.rate
        while rack.finished < stop:
            yield

    source.is_needed = True
    try:
        tell(VoiceTestStep("Get ready…"))
        yield from wait(WAKING_S)
        tell(VoiceTestStep("Talk now, over the voice that you hear."))
        source.replay(signals.built_in("speech", rack.rate)[: round(TALK_S * rack.rate), None])
        yield from wait(TALK_S + PAUSE_S)
        before, _, after = rack.aligned(rack.finished - round(TALK_S * rack.rate), rack.finished)
        for text, sound in (("Before: what the bare microphone sends.", before), ("After: what we send.", after)):
            tell(VoiceTestStep(text))
            source.replay(sound)
            yield from wait(TALK_S + PAUSE_S)
    finally:
        source.is_needed = False
        tell(VoiceTestStep(""))
