"""A private sound server as a sound card: what is played into `room` comes back on the default source.

Both servers run with the settings that Debian ships, less the search for the machine's own sound cards.
"""

import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

SINKS = {"room": (48000, 1), "call": (44100, 2), "other": (48000, 1)}
KINDS = ("pulseaudio", "pipewire")
NO_CARDS = {
    "main.lua.d/89-no-cards.lua": "alsa_monitor.enabled = false\n"
    "default_access.properties['enable-flatpak-portal'] = false",
    "bluetooth.lua.d/90-enable-all.lua": "",
    "wireplumber.conf.d/no-cards.conf": "wireplumber.profiles.main = "
    "{ hardware.audio = disabled, hardware.bluetooth = disabled }",
}


class SoundServer:
    def __init__(self, kind="pulseaudio"):
        self.kind, self._daemons, self._clients = kind, [], []

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory()
        home = Path(self._folder.name)
        self.environment = {"PULSE_SERVER": f"unix:{home}/pulse/native", "PULSE_COOKIE": f"{home}/cookie"}
        self.native_socket, self._log = home / "pipewire-0", home / "log"
        self._environment = os.environ | self.environment
        for name, text in NO_CARDS.items():
            (path := home / "wireplumber" / name).parent.mkdir(parents=True)
            path.write_text(text)
        usual = Path("/etc/pulse/default.pa").read_text()
        (home / "default.pa").write_text(re.sub(r"load-module .*(detect|bluetooth|gsettings|kit|login).*", "", usual))
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def start(self, hidden=False):
        """If `hidden`, its files have paths that no client can open, as from inside a container."""
        home = self._folder.name
        private = dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME"), home)
        private["DBUS_SESSION_BUS_ADDRESS"] = "disabled:"

        if hidden:
            private["PULSE_RUNTIME_PATH"] = "/proc/self/fd/0/pulse"

        def run(*command):
            folder, environment = os.open(home, os.O_RDONLY), self._environment | private
            with self._log.open("a") as log:
                self._daemons.append(subprocess.Popen(command, env=environment, stdin=folder, stderr=log))
            os.close(folder)

        if self.kind == "pulseaudio":
            run("pulseaudio", "-nF", f"{home}/default.pa", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no")
        else:
            self.native_socket.unlink(missing_ok=True)
            Path(home, "wireplumber", "default-nodes").unlink(missing_ok=True)  # or old defaults may return later
            run("pipewire")
            self._until(self.native_socket.exists)
            run("wireplumber")
            run("pipewire-pulse")
        self._until(lambda: self.pactl("info", check=False))
        self.modules = {name: self.add_sink(name, *shape) for name, shape in SINKS.items()}
        self.set_default("source", "room.monitor")
        self.set_default("sink", "room")

    def _until(self, condition):
        for _ in range(1000):
            if condition():
                return
            time.sleep(0.02)
        raise RuntimeError(f"{self.kind} did not get ready")

    def add_sink(self, name, rate=48000, channels=1):
        described = f"sink_properties=\"device.description='The {name}'\""
        return self.pactl("load-module", "module-null-sink", f"sink_name={name} {rate=} {channels=} {described}")

    def set_default(self, kind, name):
        def is_set():
            self.pactl(f"set-default-{kind}", name, check=False)
            return self.pactl(f"get-default-{kind}", check=False) == name

        self._until(is_set)

    def pactl(self, *arguments, check=True):
        done = subprocess.run(["pactl", *arguments], env=self._environment, capture_output=True, check=False)
        if check and done.returncode:
            exits = [daemon.poll() for daemon in self._daemons]
            servers = f"the servers' exit codes: {exits}; their last words: {self._log.read_text()[-500:]}"
            raise RuntimeError(f"pactl {arguments}: {done.stderr.decode()}; {servers}")
        return done.stdout.decode().strip()

    def client(self, *command, **keywords):
        command = list(map(str, command))
        self._clients.append(subprocess.Popen(command, env=self._environment, stderr=subprocess.DEVNULL, **keywords))
        return self._clients[-1]

    def listen(self, source, rate, latency_ms=20):
        """Mono float32, on the process's `stdout`."""
        form = "--format=float32le", "--channels=1", f"--rate={rate}", f"--latency-msec={latency_ms}"
        return self.client("parec", f"--device={source}", *form, stdout=subprocess.PIPE)

    def play(self, path, sink="room"):
        return self.client("paplay", f"--device={sink}", "--latency-msec=200", path)

    @property
    def pids(self):
        return [daemon.pid for daemon in self._daemons]

    def kill(self):
        for process in (*self._daemons, *self._clients):
            process.kill()
            process.wait()
        self._daemons, self._clients = [], []

    def __exit__(self, *_):
        self.kill()
        self._folder.cleanup()
