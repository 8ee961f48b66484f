"""Arguments as the words of a command line, so that both have the same checks and messages."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

PathLike = str | os.PathLike[str]
Backend = Literal["auto", "cpu", "gpu"]
Overrides = Mapping[str, Any]
Progress = Callable[[int, int], object]


def path(value: PathLike) -> str:
    """A path that cannot be taken for a flag."""
    text = os.fspath(value)
    return os.path.join(os.curdir, text) if text.startswith("-") else text


def flags(**values: object) -> list[str]:
    """`--name=value` for each value that is not None."""
    given = {name: value for name, value in values.items() if value is not None}
    return [
        f"--{name}={os.fspath(value) if isinstance(value, os.PathLike) else value}"
        for name, value in given.items()
    ]


def scenario(source: PathLike, overrides: Overrides | None, seed: int | None) -> list[str]:
    if not isinstance(source, str | os.PathLike):
        raise ValueError("scenario: give a JSON file's path, or a name from `scenarios()`")
    return [path(source), *settings(overrides), *flags(seed=seed)]


def settings(overrides: Overrides | None) -> list[str]:
    pairs = items("overrides", overrides, '{"phases.train.cycles": 20}')
    return [f"--set={key}={as_json(key, value)}" for key, value in pairs]


def items(name: str, values: Mapping[str, Any] | None, example: str) -> list[tuple[str, Any]]:
    if not isinstance(values, Mapping | None):
        raise ValueError(f"{name}: give a dict, such as {example}")
    return list((values or {}).items())


def in_ms(times: Any) -> NDArray[np.float64] | None:
    """Times that carry a unit of Neo, Brian2 or NumPy. None for plain numbers."""
    if hasattr(times, "rescale"):
        return np.asarray(times.magnitude, np.float64) * float(times.units.rescale("ms"))
    if type(times).__module__.startswith("brian2") and str(getattr(times, "dim", "")) == "s":
        return np.asarray(times, np.float64) * 1000
    if isinstance(times, np.ndarray | np.generic) and times.dtype.kind == "m":
        return np.asarray(np.divide(np.asarray(times), np.timedelta64(1, "ms")))
    if isinstance(times, list | tuple) and any(hasattr(time, "rescale") for time in times):
        return np.array([in_ms(time) for time in times], np.float64)
    return None


def as_json(key: str, value: object) -> str:
    def plain(part: object) -> object:
        if isinstance(part, np.ndarray) and (times_ms := in_ms(part)) is not None:
            if not key.endswith("_ms"):
                raise TypeError("only a key that ends in `_ms` takes a value with a unit")
            return times_ms.tolist()
        if isinstance(part, np.floating):
            # By way of its shortest digits, so that float32(0.1) is 0.1.
            return float(str(part))
        if isinstance(part, np.ndarray):
            return list(part) if part.ndim else part[()]
        if isinstance(part, np.integer | np.bool_):
            return part.item()
        if isinstance(part, os.PathLike):
            return os.fspath(part)
        if isinstance(part, range):
            return list(part)
        if isinstance(part, Mapping):
            return dict(part)
        raise TypeError(f"a {type(part).__name__} is no scenario value")

    try:
        return json.dumps(value, default=plain, ensure_ascii=False, separators=(",", ":"))
    except (TypeError, ValueError) as fault:
        raise ValueError(f"{key}: {fault}; give a number, text, a path, a list or a dict") from None


def installed_command() -> Path | None:
    """The `flocculus` script that came with this package, whatever the PATH."""
    from importlib import metadata

    try:
        files = metadata.files("flocculus") or []
    except metadata.PackageNotFoundError:
        return None
    scripts = (Path(str(file.locate())) for file in files if file.name == "flocculus")
    return next((script.resolve() for script in scripts if script.is_file()), None)
