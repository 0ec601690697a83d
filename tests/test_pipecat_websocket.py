"""The manual's recipe through Pipecat's own WebSocket transport. The client plays into a simulated room."""

import asyncio
import socket
import time

import numpy as np
import pytest
import soxr
import websockets
from pipecat.frames.frames import InputAudioRawFrame, InterruptionFrame, TTSAudioRawFrame, TTSStoppedFrame
from pipecat.pipeline.pipeline import Pipeline
from pipecat.pipeline.runner import PipelineRunner
from pipecat.pipeline.task import PipelineTask
from pipecat.serializers.base_serializer import FrameSerializer
from pipecat.transports.websocket.server import SingleClientWebsocketServerParams, SingleClientWebsocketServerTransport
from scipy.signal import lfilter
from sounds import RATE, noise, ratio_db, room, speech
from test_pipecat import RECIPE, TICK, Recognizer

from aec_app.simulation.conversation import SPEECH_RATE, as_bytes

SECONDS, JITTER_BUFFER_S = 17, 0.14
# By their time: how long they are and whether they can be interrupted.
UTTERANCES = {0.2: (3, True), 4: (4.01, True), 9: (3, False), 13: (3.5, True)}
STALLS, LOST_PACKETS, INTERRUPTED_AT_S, MUTED = ((5, 5.4), (6.5, 6.7)), (7.5, 11), 10, (13.6, 14.6)


class PlainBytes(FrameSerializer):
    async def serialize(self, frame):
        return getattr(frame, "audio", None)

    async def deserialize(self, data):
        return InputAudioRawFrame(data, RATE, 1)


async def say(task, start_s, seconds, is_interruptible, rate=22050):
    frame = TTSAudioRawFrame(as_bytes(speech(SECONDS, rate)[round(start_s * rate) :][: round(seconds * rate)]), rate, 1)
    frame.interruptible = is_interruptible
    await task.queue_frames([frame, TTSStoppedFrame()])


async def client(port, task, recognizer):
    """The time of each packet that it sent, what that held, and what the recognizer got."""
    buffer, path, sent, jitter = bytearray(), np.pad(room(), (RATE // 20, 0)), [], np.random.default_rng(0)
    resampler, played, ringing = soxr.ResampleStream(SPEECH_RATE, RATE, 1), np.zeros(2 * TICK), np.zeros(len(path) - 1)

    async def receive(connection):
        async for message in connection:
            await asyncio.sleep(jitter.uniform(0, 0.02))
            buffer.extend(message)

    async with websockets.connect(f"ws://127.0.0.1:{port}", proxy=None) as connection:
        receiving, started, size = asyncio.create_task(receive(connection)), time.monotonic(), SPEECH_RATE // 25
        is_filling = True
        for tick, background in enumerate(noise(SECONDS, -70).reshape(-1, TICK)):
            await asyncio.sleep(started + (now := tick / 50) - time.monotonic())
            if round(now - JITTER_BUFFER_S, 2) in UTTERANCES:
                while len(buffer) < 2 * JITTER_BUFFER_S * SPEECH_RATE:
                    await asyncio.sleep(0.01)
                is_filling = False
            # The room's clock waits for the server, which shares this loop, so that every run has the same faults.
            started = max(started, time.monotonic() - now - 0.02)
            if now in UTTERANCES:
                await say(task, now, *UTTERANCES[now])
                is_filling = True
            elif now == INTERRUPTED_AT_S:
                await task.queue_frame(InterruptionFrame())
            count = size * (not is_filling and not any(start <= now < stop for start, stop in STALLS))
            block, buffer[:count] = np.frombuffer(bytes(buffer[:count]).ljust(size, b"\0"), np.int16), b""
            played = np.concatenate([played, resampler.resample_chunk(block / np.float32(32767))])
            played = np.pad(played, (0, max(TICK - len(played), 0)))
            (echo, ringing), played = lfilter(path, 1, played[:TICK], zi=ringing), played[TICK:]
            if not (now in LOST_PACKETS or MUTED[0] <= now < MUTED[1]):
                sent.append((now, echo + background))
                await connection.send(as_bytes(sent[-1][1]))
        out = [await recognizer.heard.get() for _ in sent]
        receiving.cancel()
    return np.array([now for now, _ in sent[:-1]]), np.array([mic for _, mic in sent[:-1]]), np.array(out[1:])


@pytest.mark.realtime
def test_the_bot_is_cancelled_through_jitter_stalls_gaps_and_an_interruption_that_it_ignores():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]

    def transport(params):
        return SingleClientWebsocketServerTransport(params, "127.0.0.1", port)

    def params(**keywords):
        return SingleClientWebsocketServerParams(serializer=PlainBytes(), **keywords)

    async def converse():
        names = {name: Recognizer() for name in ("stt", "llm", "tts")}
        exec(RECIPE, names := names | {"Pipeline": Pipeline, "YourTransport": transport, "TransportParams": params})
        ready, task = asyncio.Event(), PipelineTask(names["pipeline"], enable_rtvi=False)
        names["transport"].add_event_handler("on_websocket_ready", lambda _: ready.set())
        running = asyncio.create_task(PipelineRunner(handle_sigint=False).run(task))
        await ready.wait()
        try:
            return await asyncio.wait_for(client(port, task, names["stt"]), SECONDS + 15)
        finally:
            await task.cancel()
            await running

    times, mic, out = asyncio.run(converse())
    for start, stop in ((4, 9), (9, 13), (MUTED[1] + 0.4, SECONDS)):
        span = (start <= times) & (times < stop)
        assert mic[span].std() > 0.01
        assert ratio_db(mic[span].ravel(), out[span].ravel()) > 20, start
