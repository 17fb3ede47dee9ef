"""The igs command: picks the subcommand and turns failures into exit codes."""

import argparse
import importlib
import io
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO

from igs import __version__
from igs.atomic import write_errors
from igs.errors import CheckError, InputError
from igs_cli.signals import ENDINGS, Stopped, die_at_exit, stoppable

# Each is a module of this package with add_arguments(parser) and run(args), and perhaps
# before_parsing(words). Only the one in use is imported, so `igs detect` needs none of the
# verification tools.
COMMANDS = {
    "detect": "compute LLRs for a file of channels and received vectors",
    "ber": "measure coded error rates",
    "studies": "regenerate the error-rate studies of the manual",
    "vectors": "export stimulus and expected words for any simulator",
    "sim": "run a cocotb bench, on the core or on a design of your own",
    "regress": "run the detector bench over the parameter matrix",
    "lint": "lint the Verilog",
    "benchmark": "time the cocotb bench, the compiled harness and the bit-true model",
    "report": "measure latency and throughput",
    "synth": "count resources with Yosys",
    "formal": "run the proofs",
    "mutate": "make mutants of the Verilog and see that the benches catch them",
    "signoff": "gather all verification evidence",
}


class _Output:
    """A standard stream whose failed writes name it."""

    def __init__(self, stream: TextIO | None, name: str) -> None:
        self._stream, self._name = stream or io.StringIO(), name  # it may have been closed

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._guarded():
            return self._stream.write(text)

    def flush(self) -> None:
        with self._guarded():
            self._stream.flush()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        with write_errors(self._name):
            try:
                yield
            except OSError:  # drop the rest, or Python would try it again as it exits
                os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
                raise


def main(argv: Sequence[str] | None = None) -> int:
    """The exit code: 1 for a check that failed, and 2 for what could not be read or written.

    After a signal it is 128 plus its number. With no `argv` this is the whole program, and the
    process then dies by that signal.
    """
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        with stoppable(), redirect_stdout(_Output(sys.stdout, "the standard output")) as output:
            try:
                _run(words)
            finally:
                output.flush()
    except BrokenPipeError:  # a reader such as `head` has had enough
        return 128 + signal.SIGPIPE
    except (InputError, OSError) as error:
        return _end(words, error, 2)
    except CheckError as error:
        return _end(words, error, 1)
    except KeyboardInterrupt as error:
        number = error.number if isinstance(error, Stopped) else signal.SIGINT
        if argv is None:
            die_at_exit(number)
        return _end(words, ENDINGS[number], 128 + number)
    return 0


def _run(words: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="igs", description="The IGS massive-MIMO detector.")
    parser.add_argument("--version", action="version", version=f"igs {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if words[:1] == [name]:
            try:
                module = importlib.import_module(f"igs_cli.{name}")
            except ModuleNotFoundError as error:
                parser.exit(2, f"igs {name}: needs {error.name}; run it by make in a checkout\n")
            module.add_arguments(command)
            if hasattr(module, "before_parsing"):
                module.before_parsing(words[1:])
    parser.set_defaults(words=words)  # for a message that gives the line to type
    args = parser.parse_args(words)
    module.run(args)


def _end(words: list[str], cause: object, code: int) -> int:
    name = " ".join(["igs", *COMMANDS.keys() & words[:1]])
    with suppress(OSError, InputError):  # the exit code must get through if the message cannot
        print(f"{name}: {cause}", file=_Output(sys.stderr, "the standard error"), flush=True)
    return code
