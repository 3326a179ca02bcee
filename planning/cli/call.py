"""Hand a command's arguments to the public function of the same name, and print its result."""

import json
import shlex
import sys
from pathlib import Path
from typing import Any

import gridbrace


def call(command: str, arguments: dict[str, Any]) -> None:
    """An option that was left out takes the function's own default."""
    from gridbrace.cli.printing import announce_compiling, print_result, print_warnings
    from gridbrace.running.run import writable_folder

    as_json, out = arguments.pop("as_json"), arguments.get("out")
    samples = "resume" in arguments
    if samples:
        arguments["progress"] = True
    elif arguments.pop("out", None):
        writable_folder(Path(str(out)))
    if sys.stderr.isatty():
        announce_compiling()
    try:
        given = {name: value for name, value in arguments.items() if value is not None}
        result = getattr(gridbrace, command)(**given)
    except KeyboardInterrupt as stop:
        print(_stopped(stop, out if samples else None), file=sys.stderr)
        raise SystemExit(1) from None
    if out and not samples:
        result.save(out)
    print_warnings(result)
    if as_json:
        print(json.dumps(result.to_dict(), allow_nan=False))
    else:
        print_result(result)
    if out:
        print(f"Saved in {out}. Open {out / 'report.html'}.", file=sys.stderr)


def _stopped(stop: KeyboardInterrupt, out: Path | None) -> str:
    from gridbrace.running.checkpoint import FOLDER

    lines = ["Stopped.", *getattr(stop, "__notes__", ())]
    if out and (out / FOLDER / "plan.csv").exists():
        lines.append(f"That plan is in {out / FOLDER / 'plan.csv'}.")
    if out and (out / FOLDER).exists():
        again = [word for word in sys.argv[1:] if word != "--resume"]
        lines.append(f"To go on: {shlex.join(['gridbrace', *again, '--resume'])}")
    return "\n".join(lines)
