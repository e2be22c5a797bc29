# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets that radios running free lose, as docs/uplink.md gives them. Takes a few minutes.

The channel is that of the tests, which shares no code with the receiver. Name cases to run only
those: `uplink_loss.py fading`.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import ud_cdma

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import air
from free_air import Radio, packets, phase_noise, rician, uplink

PACKETS = 400  # at least, for each case
_FILE = {"bursts": 83, "sps": 2}  # 83 packets of a file hold 20 kB
_TOGETHER = [Radio(0, ppm=5, start=0.3), Radio(1, ppm=5, start=0.3)]
_LOUD = [Radio(2, 10), Radio(3, 10), Radio(4, 10)]
CASES: list[tuple[str, int, Any, float, dict[str, Any]]] = [
    ("steady", 8, 3, 6.5, {}),
    ("steady", 4, 5, 6.5, {}),
    ("steady", 16, 4, 6.5, {}),
    ("steady", 8, 13, 8, {}),
    ("alone", 16, 1, 6, {}),
    ("alone, QPSK", 16, 1, 6, {"modulation": "qpsk"}),
    ("file, two 10 dB up", 8, [Radio(0, 10), Radio(1), Radio(2, 10)], 9, _FILE),
    ("file, two together", 8, [*_TOGETHER, Radio(2)], 9, _FILE),
    ("file, two together and the rest 10 dB up", 4, _TOGETHER + _LOUD, 9, _FILE),
    ("file, two together and the rest 10 dB up", 16, _TOGETHER + _LOUD[:2], 9, _FILE),
]
for radios in 1, 3:
    CASES += [
        ("phase noise", 8, radios, 12, {"fading": phase_noise(100)}),
        ("fading", 8, radios, 12, {"fading": rician(50, 4)}),
        ("tone", 8, radios, 12, {"tone_db": 0}),
    ]


def losses(code: ud_cdma.Code, radios: Any, ebn0_db: float, **options: Any) -> tuple[int, int]:
    """The packets lost and sent, in streams that each have new crystals and starts."""
    rng, lost, total = np.random.default_rng(1), 0, 0
    while total < PACKETS:
        samples, sent = uplink(code, radios, ebn0_db, rng, **{"bursts": 5} | options)
        got = packets(air.receive(code, samples, sps=options.get("sps", 4)))
        if got - sent:
            raise SystemExit("a packet has wrong contents")
        lost, total = lost + len(sent - got), total + len(sent)
    return lost, total


def main() -> None:
    for name, chips, radios, ebn0_db, options in CASES:
        if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
            continue
        code = ud_cdma.Code.standard(chips)
        lost, total = losses(code, radios, ebn0_db, **options)
        count = radios if isinstance(radios, int) else len(radios)
        print(f"{code.name} on {count}, {name}, {ebn0_db} dB: {lost} of {total} lost", flush=True)


if __name__ == "__main__":
    main()
