"""A private PulseAudio server as a sound card: what is played into `room` comes back on the default source."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

SINKS = {"room": (48000, 1), "call": (44100, 2), "other": (48000, 1)}


class SoundServer:
    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory()
        socket = Path(self._folder.name) / "socket"
        self.environment = {"PULSE_SERVER": f"unix:{socket}", "PULSE_COOKIE": f"{self._folder.name}/cookie"}
        self._environment = os.environ | self.environment
        self.start()
        return self

    def start(self):
        home = self._folder.name
        modules = [f"module-native-protocol-unix auth-anonymous=1 socket={home}/socket"]
        # Without rewinds an idle sink renders 50 ms ahead, not 2 s, so streams start at once.
        modules += [f"module-null-sink sink_name={n} rate={r} channels={c} norewinds=1" for n, (r, c) in SINKS.items()]
        self.process = subprocess.Popen(
            ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"]
            + [f"--load={module}" for module in modules],
            env=self._environment | {"HOME": home, "XDG_RUNTIME_DIR": home, "XDG_CONFIG_HOME": home},
            stderr=subprocess.DEVNULL,
        )
        for _ in range(200):
            if self._pactl("set-default-source", "room.monitor") and self._pactl("set-default-sink", "room"):
                return
            time.sleep(0.05)
        raise RuntimeError("PulseAudio did not start")

    def _pactl(self, *arguments):
        return subprocess.run(["pactl", *arguments], env=self._environment, capture_output=True).returncode == 0

    def client(self, *command, **keywords):
        return subprocess.Popen(list(map(str, command)), env=self._environment, stderr=subprocess.DEVNULL, **keywords)

    def play(self, path, sink="room"):
        return self.client("paplay", f"--device={sink}", "--latency-msec=200", path)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __exit__(self, *_):
        self.kill()
        self._folder.cleanup()
