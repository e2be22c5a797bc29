# SPDX-License-Identifier: GPL-3.0-or-later
"""Fills a new folder of stored/. Run it with a release's own Python: record.py FOLDER."""

import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import scipy.io
from gnuradio.ud_cdma import Code, Codebook, sim
from released_commands import ud_cdma

RNG = np.random.default_rng(1)
CODED = "--ebn0 0,1 --errors 20 --max-bits 4e4 --fec"
SWEEPS = {  # of 4x5 at 4 and 9 dB, unless they say otherwise
    "plain": "--detector fda,ml,mine.py:matched",
    "fading": "--channel rayleigh --block-symbols 4 --common-gain",
    "doppler": "--channel rayleigh --doppler 0.1 --rician-k 2 --antennas 2 --modulation qpsk",
    "estimated": "--channel rayleigh --estimate-error 0.01 --gain-per-chip --near-far 3",
    "precoded": "--channel multipath --tap-powers 0,-3 --power-control 9 --peak-limit 9",
    "echoes": "--channel multipath --no-precoding --errors 900",
    "conv": f"{CODED} conv-3/4+crc --frame-bits 200 --rounds 5",
    "faded-conv": f"{CODED} conv --frame-bits 64 --channel rayleigh --block-symbols 50",
    "ldpc": f"{CODED} ldpc --frame-bits 288 --rounds 2",
    "ldpc34b": f"{CODED} ldpc-3/4b --frame-bits 432 --rounds 2",
    "ira": f"{CODED} ira --frame-bits 256 --rounds 5",
    "alist": "--fec mine.alist --ebn0 0,4",
    "silent": "--activity 0.5 --frame-symbols 16 --errors 60",
    "importance": "--sampling importance --ebn0 9,12",
    "codebook": "--code mine.cb --detector mpa,ml",
    "varied": "--code 4x5 --code mine.txt --vary users=3,4",
}
USUAL = {"--code": "4x5", "--ebn0": "4,9", "--errors": "300", "--max-bits": "1e5"}
RECORDINGS = {  # of 4x5 at 2 samples a chip, unless they say otherwise
    "burst1.cf32": "",
    "burst1.cs16": "",
    "burst1-fec.cu8": "--fec",
    "burst1.sigmf-meta": "--freq 433.92M",
    "burst1-resampled.sigmf-meta": "--rate 1.5M --chip-rate 600k",
    "burst1-radios.cs8": "--radios 2",
    "burst2-radios.cs8": "--radios 2 --free-running",
    "burst2-complex.cs8": "--code ../codes/complex.txt --free-running",
    "burst2-two-words.cs8": "--codec ldpc --modulation qpsk --payload-bytes 140",
    "burst2-conv.cs8": "--codec conv",
    "burst2-conv13.cs8": "--codec conv-1/3 --modulation qpsk",
    "burst2-conv23.cs8": "--codec conv-2/3",
    "burst2-conv34.cs8": "--codec conv-3/4 --modulation qpsk",
    "burst2-ldpc.cs8": "--codec ldpc",
    "burst2-ldpc23.cs8": "--codec ldpc-2/3 --modulation qpsk",
    "burst2-ldpc34.cs8": "--codec ldpc-3/4",
    "burst2-ldpc56.cs8": "--codec ldpc-5/6 --modulation qpsk",
}
HAMMING = (
    "7 3\n3 4\n1 1 2 1 2 2 3\n4 4 4\n1\n2\n1 2\n3\n1 3\n2 3\n1 2 3\n1 3 5 7\n2 3 6 7\n4 5 6 7\n"
)
COMPLEX = Code.standard(4).matrix * np.exp(1j * RNG.uniform(0, 6, (4, 5)))
CODEWORDS = (RNG.normal(size=(3, 1, 5)) * np.array([[1], [1j], [-1j], [-1]])).round(3)


def usually(line, **more):
    return " ".join([*(f"{k} {v}" for k, v in more.items() if k not in line.split()), line]).strip()


def codes():
    real = [[0.1, -1 / 3, 2e-5], [1, 0, -7]]
    for name, matrix in {
        "signs": Code.standard(4).matrix,
        "real": real,
        "complex": COMPLEX,
    }.items():
        for suffix in ("txt", "csv", "tsv", "m", "py", "json", "npy", "npz", "mat"):
            Code(matrix).save(f"{name}.{suffix}")
        os.rename(f"{name}.py", f"{name}.py.txt")  # out of the formatter's reach
        yield name, np.array(matrix).astype(str).tolist()


def codebooks():
    Codebook(CODEWORDS).save("book.cb")
    np.save("book.npy", CODEWORDS)
    np.savez("book.npz", CODEWORDS)
    scipy.io.savemat("book.mat", {"CB": CODEWORDS})
    yield "book", CODEWORDS.astype(str).tolist()


def sweeps():
    def interrupt(result):
        if result.points[-1].bits:
            assert not result.complete
            raise KeyboardInterrupt

    Path("mine.py").write_text(
        "def matched(code, chips, gains, noise_var):\n    return chips @ code.matrix > 0\n"
    )
    Path("mine.alist").write_text(HAMMING)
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
        sps = {} if "--rate" in options else {"--sps": 2}
        line = usually(options, **{"--code": "4x5", "--payload-bytes": 20}, **sps)
        files = [RNG.bytes(size) for size in (9 if name == "burst1.cs16" else 6, 0, 1, 5, 6)]
        for user, data in enumerate(files):
            Path(f"in{user}").write_bytes(data)
        if "--radios" in line:  # the receiver hears their sum
            ud_cdma(f"tx {line} --radio 0 --to in.0.cs8 in0 in2 in4")
            ud_cdma(f"tx {line} --radio 1 --to in.1.cs8 in1 in3")
            sum(np.fromfile(f"in.{radio}.cs8", np.int8) // 2 for radio in (0, 1)).tofile(name)
        else:
            ud_cdma(f"tx {line} --to {name} in0 in1 in2 in3 in4")
        for scratch in Path().glob("in*"):
            scratch.unlink()
        code = "in/codes/complex.txt" if "--code " in options else "4x5"
        rx = f"--code {code} " + ("--chip-rate 600k" if not sps else "--sps 2")
        rx = "--code 4x5" if "sigmf" in name else rx
        yield name, {"tx": line, "rx": rx, "files": [data.hex() for data in files]}


def datagrams():
    sent, user, first = [RNG.bytes(size) for size in (20, 0, 3)], 3, 45000
    start = [sys.executable, "-uc", "import ud_cdma_launcher; ud_cdma_launcher.main()"]
    line = f"tx --code 4x5 --sps 2 --payload-bytes 24 --udp {first} --to - --format cs8"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*start, *line.split()], **pipes) as tx:
        tx.stderr.readline()  # it listens
        with socket.socket(type=socket.SOCK_DGRAM) as port:
            for data in sent:
                port.sendto(data, ("127.0.0.1", first + user))
        samples = np.frombuffer(tx.stdout.read(2**21), np.int16)
        tx.send_signal(signal.SIGINT)
        tx.communicate()
    np.pad(np.trim_zeros(samples), 99).tofile("burst1.cs8")
    entry = {"rx": "--code 4x5 --sps 2", "user": user, "sent": [data.hex() for data in sent]}
    yield "burst1.cs8", entry


if __name__ == "__main__":
    folder, contents = Path(sys.argv[1]).resolve(), {}
    for kind in (codes, codebooks, sweeps, recordings, datagrams):
        (folder / kind.__name__).mkdir(parents=True)  # never over a release's files
        os.chdir(folder / kind.__name__)
        contents[kind.__name__] = dict(kind())
    text = re.sub(r"\n {3,}|\n  (?=[]}])", " ", json.dumps(contents, indent=1))  # a line for each
    (folder / "contents.json").write_text(text + "\n")
