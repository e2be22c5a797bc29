# SPDX-License-Identifier: GPL-3.0-or-later
"""Fills a new folder of stored/. Run it with a release's own Python: record.py FOLDER."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import zmq
from gnuradio.ud_cdma import Code, Codebook, link, sim, spread
from released_commands import START, ud_cdma

RNG = np.random.default_rng(1)
CODED = "--ebn0 0,3 --errors 4 --max-bits 4e3 --rounds 3 --fec"
UNKNOWN = "--channel multipath --pilots 48 --frame-symbols 32 --errors 4 --max-bits 2e3"
SWEEPS = {  # of 4x5 at 4 and 9 dB, unless they say otherwise
    "plain": "--detector fda,ml,mine.py:matched",
    "varied": "--code 4x5 --code mine.txt --channel rayleigh --antennas 2 --vary users=3,4",
    "mixed": f"--code 4x5 --code mine.cb --modulation qpsk {CODED} nr-1/2+crc16 --frame-bits 48",
    "staggered": f"{CODED} conv --frame-bits 64 --stagger 2 --target-fer 0.2",
    "silent": "--activity 0.5 --frame-symbols 16 --errors 20",
    "importance": "--sampling importance --ebn0 9,12",
    "equalised": "--channel multipath --no-precoding --max-delay 0.5 --errors 4 --max-bits 2e3",
    "pilots": f"{UNKNOWN} --carrier-offset 1e-4 --ebn0 6 --vary estimation=told,loop",
    "subcarriers": "--profile tdl-c --delay-spread 0.3 --subcarriers 8 --block-symbols frame "
    f"{CODED} conv --frame-bits 32",
    "own-channel": "--channel mine.npy",
    "link": "--link --ebn0 4 --max-bits 1e3",
}
USUAL = {"--code": "4x5", "--ebn0": "4,9", "--errors": "300", "--max-bits": "1e5"}
RECORDINGS = {
    "burst3.cs8": "--codec none",
    "burst3-qpsk.cs8": "--codec none --modulation qpsk",
    "burst4.cs8": "--in-step --codec conv",
    "burst4-radios.cs8": "--in-step --codec none --radios 2",
    "burst4-ldpc.cs8": "--in-step --codec ldpc --modulation qpsk --radios 2",
}
OPEN_FRAMES = {"bpsk.cs8": ("bpsk", 2), "qpsk.cs8": ("qpsk", 1), "16qam.cs8": ("16qam", 1)}
LINK = "--code 4x5 --sps 2"
COMPLEX = Code.standard(4).matrix * np.exp(1j * RNG.uniform(0, 6, (4, 5)))
CODEWORDS = (RNG.normal(size=(3, 1, 5)) * np.array([[1], [1j], [-1j], [-1]])).round(3)


def usually(line, **more):
    return " ".join([*(f"{k} {v}" for k, v in more.items() if k not in line.split()), line]).strip()


def sweeps():
    def interrupt(result):
        if result.bits:
            assert not result.complete
            raise KeyboardInterrupt

    Path("mine.py").write_text(
        "def matched(code, chips, gains, noise_var):\n    return chips @ code.matrix > 0\n"
    )
    np.save("mine.npy", RNG.normal(size=(6, 5, 2)) @ [1, 1j])
    Code(COMPLEX).save("mine.txt")
    Codebook(CODEWORDS).save("mine.cb")
    for name, options in SWEEPS.items():
        line = usually(options, **USUAL)
        for suffix in ("json", "csv"):
            ud_cdma(f"ber {line} --workers 1 --out {name}_whole.{suffix}")
            sweep = sim.Result.load(f"{name}_whole.{suffix}").sweep
            with contextlib.suppress(KeyboardInterrupt):
                sim.run(sweep, workers=1, out=f"{name}_half.{suffix}", progress=interrupt)
        yield name, line
    sweep = sim.Sweep(
        Code.standard(4), {"mine": lambda code, chips, **_: chips @ code.matrix > 0}, 4
    )
    for suffix in ("json", "csv"):
        sim.run(sweep, workers=1, out=f"labelled_whole.{suffix}")
    yield "labelled", "from Python, with a function that no file holds"


def recordings():
    for name, options in RECORDINGS.items():
        line = f"{LINK} --payload-bytes 20 {options}"
        files = [RNG.bytes(size) for size in (6, 0, 1, 5, 6)]
        for user, data in enumerate(files):
            Path(f"in{user}").write_bytes(data)
        if "--radios" in line:  # the receiver hears their sum
            ud_cdma(f"tx {line} --radio 0 --to in.0.cs8 in0 in2 in4")
            ud_cdma(f"tx {line} --radio 1 --to in.1.cs8 in1 in3")
            halves = [np.fromfile(f"in.{radio}.cs8", np.int8) // 2 for radio in (0, 1)]
            length = max(map(len, halves))
            sum(np.pad(half, (0, length - len(half))) for half in halves).tofile(name)
        else:
            ud_cdma(f"tx {line} --to {name} in0 in1 in2 in3 in4")
        for scratch in Path().glob("in*"):
            scratch.unlink()
        yield name, {"tx": line, "rx": LINK, "files": [data.hex() for data in files]}


def logs():
    ud_cdma(f"rx {LINK} --from ../recordings/burst4-radios.cs8 --log packets.jsonl")
    yield "packets.jsonl", f"{LINK} --from in/recordings/burst4-radios.cs8"


def open_frames():
    """A whole frame, and a shorter one that ends the stream."""
    code = Code.standard(4, users=4)  # with more, 16-QAM is not uniquely decodable
    for name, (modulation, radios) in OPEN_FRAMES.items():
        bits = RNG.integers(0, 2, (40, 4, {"bpsk": 1, "qpsk": 2, "16qam": 4}[modulation]))
        options = {"radios": radios, "modulation": modulation, "frame_symbols": 32, "sps": 2}
        samples = 0
        for radio in range(radios):
            own = Code(code.matrix[:, radio::radios])
            chips = spread(own, bits[:, radio::radios].reshape(40, -1), modulation=modulation)
            sender = link.ChipTransmitter(code, radio=radio, **options)
            samples += np.concatenate([sender.burst(chips[:32]), sender.burst(chips[32:])])
        np.round(samples.view(np.float32) * 127 / radios).astype(np.int8).tofile(name)
        yield (
            name,
            {"modulation": modulation, "radios": radios, "bits": np.packbits(bits).tobytes().hex()},
        )


def feedback():
    """Of a radio in step: the first message of each kind, up to that of the last file."""
    files = [RNG.bytes(size) for size in (150, 0, 1, 5, 6)]
    for user, data in enumerate(files):
        Path(f"in{user}").write_bytes(data)
    line = f"{LINK} --in-step --payload-bytes 20"
    send = f"tx {line} --feedback 45000 --to - in0 in1 in2 in3 in4"
    receive = f"rx {LINK} --feedback 45000 --from - --to in"
    kinds = {}
    with zmq.Context() as context, context.socket(zmq.SUB) as ear:
        ear.subscribe(b"")
        ear.connect("tcp://127.0.0.1:45000")
        with subprocess.Popen([*START, *send.split()], stdout=subprocess.PIPE) as tx:
            subprocess.run([*START, *receive.split()], stdin=tx.stdout, check=True)
            tx.stdout.close()
        while ear.poll(0):
            message = json.loads(text := ear.recv())
            probes = {each["probe"] for each in message["measurements"]}
            kinds.setdefault((*probes, *(each["complete"] for each in message["files"])), text)
    shutil.rmtree("in")
    for scratch in Path().glob("in*"):
        scratch.unlink()
    Path("messages.jsonl").write_bytes(b"\n".join([*kinds.values(), b""]))
    yield "messages.jsonl", {"tx": line, "files": [data.hex() for data in files]}


if __name__ == "__main__":
    folder, contents = Path(sys.argv[1]).resolve(), {}
    for kind in (sweeps, recordings, logs, open_frames, feedback):
        (folder / kind.__name__).mkdir(parents=True)  # never over a release's files
        os.chdir(folder / kind.__name__)
        contents[kind.__name__] = dict(kind())
    text = re.sub(r"\n {3,}|\n  (?=[]}])", " ", json.dumps(contents, indent=1))  # a line for each
    (folder / "contents.json").write_text(text + "\n")
