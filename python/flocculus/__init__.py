"""A fast simulator of cerebellar learning, for GPUs and CPUs.

    result = flocculus.run("okr", overrides={"phases.train.cycles": 20})
    ids, times_ms = result.spikes("purkinje")

Bad input raises ValueError with the command line's message, and a failure RuntimeError. Notes and
warnings go to the logger "flocculus".
"""

import os as _os

from . import _native
from ._network import Activity, Network
from ._result import Result, Spikes, Table, load
from ._run import extend, resume, run, scenarios, show
from ._sweep import Point, Sweep, load_sweep, sweep

__all__ = [
    "Activity",
    "Network",
    "Point",
    "Result",
    "Spikes",
    "Sweep",
    "Table",
    "extend",
    "load",
    "load_sweep",
    "resume",
    "run",
    "scenarios",
    "show",
    "sweep",
]
__version__: str = _native.VERSION

if _setting := _native.quiet_mesa_setting():
    _os.environ.setdefault(*_setting)
