#!/usr/bin/env python3
"""Start csgui in a private environment, installing what is missing.

python run.py [arguments]        as the `csgui` command
python run.py test [arguments]   the tests, with any arguments for pytest
"""

import ctypes
import os
import shlex
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
NOTE = "csgui-requirements.txt"  # in the environment: what has been installed into it
COMMANDS_WITHOUT_WINDOW = (
    "reconstruct",
    "compare",
    "study",
    "solvers",
    "-h",
    "--help",
    "--version",
)
PACKAGE_MANAGERS = (
    ("apt-get", "install", "-y", "--no-install-recommends"),
    ("dnf", "install", "-y"),
    ("pacman", "-S", "--needed", "--noconfirm"),
)
# What Qt's wheels expect of Linux, and its package for each of those managers.
QT_LIBRARIES = {
    "libEGL.so.1": ("libegl1", "libglvnd-egl", "libglvnd"),
    "libGL.so.1": ("libgl1", "libglvnd-glx", "libglvnd"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2", "glib2"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs", "dbus"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig", "fontconfig"),
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb", "libx11"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11", "libxkbcommon-x11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm", "xcb-util-wm"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms", "xcb-util-keysyms"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb", "libxcb"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb", "libxcb"),
}
FONT = "fonts-dejavu-core", "dejavu-sans-fonts", "ttf-dejavu"


def say(message: str) -> None:
    print(f"run.py: {message}", file=sys.stderr, flush=True)


def is_installed(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def provide_qt_libraries() -> None:
    missing = [packages for name, packages in QT_LIBRARIES.items() if not is_installed(name)]
    missing += [FONT] * (not any(Path("/usr/share/fonts").rglob("*.[ot]t[fc]")))
    if not missing:
        return
    found = [number for number, words in enumerate(PACKAGE_MANAGERS) if shutil.which(words[0])]
    manager = found[0] if found else 0
    command = [*PACKAGE_MANAGERS[manager], *dict.fromkeys(names[manager] for names in missing)]
    if found and os.geteuid() == 0:
        say("installing the system libraries that Qt needs")
        if command[0] == "apt-get":
            subprocess.call(["apt-get", "update", "-qq"], stdout=sys.stderr)
        quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        if subprocess.call(command, stdout=sys.stderr, env=quiet) == 0:
            return
    how = "install them with" if found else "on Debian, the command would be"
    say(
        "the window needs system libraries that are missing; "
        f"{how}:\n    sudo {shlex.join(command)}"
    )


def is_writable(folder: Path) -> bool:
    """Found by trying, because on Windows `os.access` says yes to every folder."""
    probe = folder / f".csgui-{os.getpid()}.tmp"
    try:
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def interpreter(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def installed(folder: Path) -> list[str]:
    """What an environment holds. That is nothing once its Python is removed or upgraded."""
    try:
        noted = (folder / NOTE).read_text().splitlines()
        # An upgraded Python still starts, but looks for its packages in another folder.
        probe = "import os, site; os.listdir(site.getsitepackages()[-1 if os.name == 'nt' else 0])"
        command = [str(interpreter(folder)), "-I", "-c", probe]
        return [] if subprocess.run(command, capture_output=True).returncode else noted
    except OSError:
        return []


def prepared_python(with_tests: bool) -> Path:
    """The environment's interpreter. A note of what it holds spares later starts the installer."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["test"] * with_tests
    cache = Path(os.environ.get("LOCALAPPDATA") or Path.home() / ".cache") / "csgui"
    folder = (ROOT if is_writable(ROOT) else cache) / ".venv"
    python, note, present = interpreter(folder), folder / NOTE, installed(folder)
    if set(wanted) - set(present):
        say(f"installing into {folder}; this takes a minute or two, once")
        try:
            if not present:
                create(folder)
            pip = [str(python), "-m", "pip", "install", "--quiet", "--prefer-binary", *wanted]
            subprocess.run(pip, check=True, stdout=sys.stderr)
        except (OSError, subprocess.CalledProcessError):
            sys.exit(
                "run.py: the installation failed; it needs the network and Python's venv module"
            )
        note.write_text("\n".join(sorted({*present, *wanted})))
    return python


def create(folder: Path) -> None:
    """An environment that this script made is emptied first. Anybody else's keeps its packages."""
    for link in interpreter(folder).parent.glob("python*"):
        if not link.exists():  # venv would leave it dangling
            link.unlink()
    venv.create(folder, clear=(folder / NOTE).exists(), with_pip=True, symlinks=os.name != "nt")


def main(arguments: list[str]) -> int:
    if tuple(sys.version_info) < (3, 11):
        sys.exit("run.py: csgui needs Python 3.11 or later")
    first = arguments[0] if arguments else ""
    if sys.platform == "linux" and first not in COMMANDS_WITHOUT_WINDOW:
        provide_qt_libraries()
    python = str(prepared_python(with_tests=first == "test"))
    os.environ["PYTHONPATH"] = str(ROOT)
    command = [python, "-P", "-m", "csgui", *arguments]
    if first == "test":
        os.chdir(ROOT)
        command = [python, "-m", "pytest", "--numprocesses=2", *arguments[1:]]
    if os.name == "posix":
        os.execv(python, command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl+C reaches the child as well
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
