"""A source of PipeWire's own client library, which can drive the server's cycle. The PulseAudio protocol cannot."""

import contextlib
import ctypes
import struct
import threading
import time
from collections.abc import Callable, Mapping
from ctypes import CFUNCTYPE, POINTER, byref, c_bool, c_char, c_char_p, c_int, c_int64, c_size_t, c_uint32, c_uint64
from ctypes import c_void_p as Address
from functools import cache
from typing import Self

from ...errors import Refusal
from .c_library import SAMPLE_BYTES, Signatures, load_library
from .priority import ask_for_priority

OUTPUT, ANY_TARGET, STREAMING = 1, 2**32 - 1, 3
MAP_BUFFERS, DRIVER, RT_PROCESS = 0x4, 0x8, 0x10
POSITION_AREA, RATE_MATCH_AREA = 7, 8
BUFFERS = 32


class _Data(ctypes.Structure):
    _fields_ = (
        ("type", c_uint32), ("flags", c_uint32), ("fd", c_int64), ("mapoffset", c_uint32), ("maxsize", c_uint32),
        ("data", Address), ("chunk", POINTER(c_uint32 * 3)),  # a chunk is an offset, a size and a stride
    )  # fmt: skip


class _Buffer(ctypes.Structure):
    _fields_ = (("n_metas", c_uint32), ("n_datas", c_uint32), ("metas", Address), ("datas", POINTER(_Data)))


class _Clock(ctypes.Structure):
    _fields_ = (
        ("flags", c_uint32), ("id", c_uint32), ("name", c_char * 64), ("nsec", c_uint64), ("rate", c_uint32 * 2),
        ("position", c_uint64), ("duration", c_uint64), ("delay", c_int64), ("rate_diff", ctypes.c_double),
        ("next_nsec", c_uint64),
    )  # fmt: skip


_OnState = CFUNCTYPE(None, Address, c_int, c_int, c_char_p)
_OnArea = CFUNCTYPE(None, Address, c_uint32, Address, c_uint32)
_OnBuffer, _OnDone = CFUNCTYPE(None, Address, Address), CFUNCTYPE(None, Address)
_Task = CFUNCTYPE(c_int, Address, c_bool, c_uint32, Address, c_size_t, Address)


class _Events(ctypes.Structure):
    _fields_ = (
        ("version", c_uint32), ("destroy", Address), ("state_changed", _OnState), ("control_info", Address),
        ("io_changed", _OnArea), ("param_changed", Address), ("add_buffer", Address), ("remove_buffer", _OnBuffer),
        ("process", Address), ("drained", Address), ("command", Address), ("trigger_done", _OnDone),
    )  # fmt: skip


_SIGNATURES: Signatures = {
    "init": (None, Address, Address),
    "properties_new_string": (Address, c_char_p),
    "properties_set": (c_int, Address, c_char_p, c_char_p),
    "thread_loop_new": (Address, c_char_p, Address),
    "thread_loop_get_loop": (Address, Address),
    "thread_loop_start": (c_int, Address),
    **dict.fromkeys(("thread_loop_lock", "thread_loop_unlock", "thread_loop_stop"), (None, Address)),
    **dict.fromkeys(("thread_loop_destroy", "context_destroy", "stream_destroy"), (None, Address)),
    "context_new": (Address, Address, Address, c_size_t),
    "context_connect": (Address, Address, Address, c_size_t),
    "context_get_data_loop": (Address, Address),
    "data_loop_invoke": (c_int, Address, _Task, c_uint32, Address, c_size_t, c_bool, Address),
    "stream_new": (Address, Address, c_char_p, Address),
    "stream_add_listener": (None, Address, Address, Address, Address),
    "stream_connect": (c_int, Address, c_int, c_uint32, c_int, Address, c_uint32),
    "stream_is_driving": (c_bool, Address),
    "stream_dequeue_buffer": (Address, Address),
    "stream_queue_buffer": (c_int, Address, Address),
    "stream_trigger_process": (c_int, Address),
}


@cache
def _library() -> ctypes.CDLL:
    try:
        library = load_library("libpipewire-0.3.so.0", "pw", _SIGNATURES)
    except (OSError, AttributeError):
        raise Refusal("PipeWire's client library is missing, or too old") from None
    library.pw_init(None, None)
    return library


def _properties(values: Mapping[str, str]) -> int:
    properties = _library().pw_properties_new_string(b"")
    for key, value in values.items():
        _library().pw_properties_set(properties, key.encode(), value.encode())
    return int(properties)


def _parameters(rate: int) -> list[bytes]:
    """In SPA's POD encoding: a size, a type and a body, padded to 8 bytes."""

    def pod(kind: int, body: bytes) -> bytes:
        return struct.pack("II", len(body), kind) + body + bytes(-len(body) % 8)

    def record(kind: int, purpose: int, fields: Mapping[int, bytes]) -> bytes:
        body = b"".join(struct.pack("II", key, 0) + value for key, value in fields.items())
        return pod(15, struct.pack("II", kind, purpose) + body)

    def name(value: int) -> bytes:
        return pod(3, struct.pack("I", value))

    def number(value: int) -> bytes:
        return pod(4, struct.pack("i", value))

    audio, raw, float32le, mono = name(1), name(1), name(283), pod(13, struct.pack("III", 4, 3, 2))
    form = {1: audio, 2: raw, 0x10001: float32le, 0x10003: number(rate), 0x10004: number(1), 0x10005: mono}
    return [record(0x40003, 3, form), record(0x40004, 5, {1: number(BUFFERS)})]


def _prioritise(data_loop: int) -> None:
    """Its thread takes part in every cycle. Until that has started, the library runs a task on the caller's."""
    caller = threading.get_ident()

    def task(*_: object) -> bool:
        if is_there := threading.get_ident() != caller:
            ask_for_priority()
        return is_there

    for _ in range(100):
        if _library().pw_data_loop_invoke(data_loop, _Task(task), 0, None, 0, True, None):
            return
        time.sleep(0.005)


class Stream:
    """Mono. Use it locked, by `with`, as the callbacks are. No Python runs in the server's cycle, which cannot wait."""

    def __init__(
        self, socket: str, properties: Mapping[str, str], rate: int, on_change: Callable[[], None],
        on_done: Callable[[], None],
    ) -> None:  # fmt: skip
        """`on_change` is for the first listener, the last, and a change of driver. `on_done` ends a driven cycle."""
        pw = self._pw = _library()
        self._rate, self._on_change, self.is_heard = rate, on_change, False
        self._keeps_thread = False
        self._areas: dict[int, int | None] = {}
        self._free: list[int] = []
        self._queued: dict[int, int] = {}  # the frames in each buffer that the server has not given back
        self._hook = (Address * 8)()
        self._events = _Events(
            version=2, state_changed=_OnState(self._note_state), io_changed=_OnArea(self._note_area),
            remove_buffer=_OnBuffer(self._forget_buffer), trigger_done=_OnDone(lambda _: on_done()),
        )  # fmt: skip
        with contextlib.ExitStack() as made:
            self._loop = pw.pw_thread_loop_new(b"pipewire", None)
            made.callback(pw.pw_thread_loop_destroy, self._loop)
            settings = _properties({"module.rt": "false"})  # it would change the limits that our priority relies on
            if not (context := pw.pw_context_new(pw.pw_thread_loop_get_loop(self._loop), settings, 0)):
                raise Refusal("PipeWire's client settings are missing")
            made.callback(pw.pw_context_destroy, context)
            if not (core := pw.pw_context_connect(context, _properties({"remote.name": socket}), 0)):
                raise Refusal(f"PipeWire does not answer at {socket}")
            self._stream = pw.pw_stream_new(core, properties["node.name"].encode(), _properties(properties))
            made.callback(pw.pw_stream_destroy, self._stream)
            pw.pw_stream_add_listener(self._stream, self._hook, byref(self._events), None)
            parameters, flags = (c_char_p * 2)(*_parameters(rate)), MAP_BUFFERS | DRIVER | RT_PROCESS
            if pw.pw_stream_connect(self._stream, OUTPUT, ANY_TARGET, flags, parameters, len(parameters)) < 0:
                raise Refusal("PipeWire refused our source")
            pw.pw_stream_trigger_process(self._stream)  # until the first, a queued buffer would start a cycle itself
            _prioritise(pw.pw_context_get_data_loop(context))
            self._made = made.pop_all()

    def start(self) -> None:
        self._pw.pw_thread_loop_start(self._loop)

    def close(self) -> None:
        self._pw.pw_thread_loop_stop(self._loop)
        self.is_heard = False
        self._made.close()

    def __enter__(self) -> Self:
        self._pw.pw_thread_loop_lock(self._loop)
        return self

    def __exit__(self, *_: object) -> None:
        self._pw.pw_thread_loop_unlock(self._loop)

    def _note_state(self, _: int, _old: int, state: int, _error: bytes | None) -> None:
        if state == STREAMING and not self._keeps_thread:  # or Python builds its state anew for every callback
            self._keeps_thread = True
            ctypes.pythonapi.PyGILState_Ensure()
        self.is_heard = state == STREAMING
        self._on_change()

    def _note_area(self, _: int, kind: int, area: int | None, _size: int) -> None:
        before, self._areas[kind] = self._areas.get(kind), area
        if kind == POSITION_AREA and area != before:  # each driver has its own
            self._on_change()

    def _forget_buffer(self, _: int, buffer: int) -> None:
        self._queued.pop(buffer, None)
        self._free = [each for each in self._free if each != buffer]

    @property
    def is_driving(self) -> bool:
        return bool(self._pw.pw_stream_is_driving(self._stream))

    @property
    def _clock(self) -> _Clock:
        return _Clock.from_address(area) if (area := self._areas.get(POSITION_AREA)) else _Clock()

    @property
    def wanted(self) -> int:
        """The frames that the next cycle takes. They vary if the server resamples."""
        area, clock = self._areas.get(RATE_MATCH_AREA), self._clock
        matched = (c_uint32 * 2).from_address(area)[1] if area else 0  # known only after a cycle
        return int(matched or clock.duration * self._rate // max(clock.rate[1], 1))

    @property
    def queued(self) -> int:
        self._collect()
        return sum(self._queued.values())

    def _collect(self) -> None:
        while buffer := self._pw.pw_stream_dequeue_buffer(self._stream):
            self._queued.pop(buffer, None)
            self._free.append(buffer)

    def queue(self, samples: bytes) -> int:
        """Of float32. Returns how many bytes found room."""
        if not self._free:
            self._collect()
        if not (self._free and samples):
            return 0
        buffer = self._free.pop()
        data = POINTER(_Buffer).from_address(buffer).contents.datas.contents
        raw = samples[: data.maxsize]
        ctypes.memmove(data.data, raw, len(raw))
        data.chunk.contents[:] = 0, len(raw), SAMPLE_BYTES
        self._queued[buffer] = len(raw) // SAMPLE_BYTES
        self._pw.pw_stream_queue_buffer(self._stream, buffer)
        return len(raw)

    def run_cycle(self) -> None:
        """Only while driving. The clock is then ours to keep."""
        clock = self._clock
        clock.nsec, clock.position, clock.rate_diff = time.monotonic_ns(), clock.position + clock.duration, 1.0
        clock.next_nsec = clock.nsec + clock.duration * 10**9 // max(clock.rate[1], 1)
        self._pw.pw_stream_trigger_process(self._stream)
