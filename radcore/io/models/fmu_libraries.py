"""An FMU's shared libraries: for three systems with Zig, or else for this one with its own compiler."""

import os
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from platform import machine
from tempfile import TemporaryDirectory

from radcore.core.wording import printable

_COMPILE_SECONDS = 300
# FMI's folder for each system, and the ending of its libraries.
_PLATFORMS = {"linux": "linux", "darwin": "darwin", "win32": "win"}
_ENDINGS = {"linux": ".so", "darwin": ".dylib", "win": ".dll"}
_COMPILE = ("-std=c99", "-O2", "-DDISABLE_PREFIX", "fmi.c")
_SHARED = (*_COMPILE, "-shared", "-fPIC", "-fvisibility=hidden", "-o", "library.out")
# Zig takes minutes to build a C runtime for Windows. All that we call is in the one that Windows has.
_WINDOWS_RUNTIME = (
    b"LIBRARY msvcrt.dll\nEXPORTS\ncalloc\nfree\nmalloc\nmemcpy\nmemmove\nmemset\nstrcmp\nstrncpy\n"
)


def libraries(files: dict[str, bytes], name: str, notes: list[str]) -> dict[str, bytes]:
    """Those that can be built here from the sources among `files`, by their places in the archive."""
    built, builds = {}, _builds()
    with TemporaryDirectory(prefix="radcore-") as folder:
        for place, content in {**files, "runtime.def": _WINDOWS_RUNTIME}.items():
            Path(folder, Path(place).name).write_bytes(content)
        for platform, commands in builds.items():
            try:
                for command in commands:
                    subprocess.run(
                        command, cwd=folder, check=True, capture_output=True, timeout=_COMPILE_SECONDS
                    )
                place = f"binaries/{platform}/{name}{_ENDINGS[platform[:-2]]}"
                built[place] = Path(folder, "library.out").read_bytes()
            except (OSError, subprocess.SubprocessError) as error:
                said = (getattr(error, "stderr", None) or b"").decode(errors="replace").strip()
                cause = printable(said.partition("\n")[0] or type(error).__name__)
                notes.append(f"the C compiler failed for {platform} ({cause})")
    if not built:
        reason = "no library was built" if builds else "there is no C compiler"
        notes.append(f"{reason}, so this is a source FMU; `pip install 'radcore[fmu]'` brings a compiler")
    return built


def _builds() -> dict[str, list[list[str]]]:
    """The commands for each of FMI's platforms. A compiler that `CC` names comes first."""
    named = shlex.split(os.environ.get("CC", ""), posix=os.name == "posix")
    if not named and find_spec("ziglang"):
        return _zig_builds()
    compiler = named or [found for found in map(shutil.which, ("cc", "gcc", "clang")) if found][:1]
    if not compiler or not shutil.which(compiler[0]) or sys.platform not in _PLATFORMS:
        return {}
    return {f"{_PLATFORMS[sys.platform]}{64 if sys.maxsize > 2**32 else 32}": [[*compiler, *_SHARED]]}


def _zig_builds() -> dict[str, list[list[str]]]:
    # FMI 2.0 has one folder for each system: this machine's processor for its own, and else the usual one.
    own = "aarch64" if machine().lower() in ("arm64", "aarch64") else "x86_64"
    processors = {"linux": "x86_64", "darwin": "aarch64"} | {sys.platform: own}
    zig = [sys.executable, "-m", "ziglang"]
    return {
        "linux64": [[*zig, "cc", "-s", "-target", f"{processors['linux']}-linux-gnu.2.17", *_SHARED]],
        "darwin64": [[*zig, "cc", "-s", "-target", f"{processors['darwin']}-macos", *_SHARED]],
        "win64": [
            [*zig, "cc", "-target", "x86_64-windows-gnu", "-g0", "-c", *_COMPILE, "-o", "fmi.obj"],
            [*zig, "dlltool", "-m", "i386:x86-64", "-d", "runtime.def", "-l", "runtime.lib"],
            [
                *zig,
                "lld-link",
                "/dll",
                "/noentry",
                "/nodefaultlib",
                "/out:library.out",
                "fmi.obj",
                "runtime.lib",
            ],
        ],
    }
