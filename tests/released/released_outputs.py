# SPDX-License-Identifier: GPL-3.0-or-later
"""Calls whose results are pinned. Each of `SEEDED` yields arrays."""

import json
import subprocess
import sys

import numpy as np
from gnuradio import blocks, gr, ud_cdma
from gnuradio.ud_cdma import Code, channels, codes, link, sim, testing
from released_surface import HERE, STAGE

CODE = Code.standard(8)
CUSTOM = [[1, 0, 1, 1], [0, -1, -1, 0], [1, 1, 0, 0]]
SYMBOLS = 12
FADING = [
    {},
    {"common_gain": True, "block_symbols": 5},
    {"doppler": 0.01, "estimate_error": 0.01},
    {"rician_k": 3, "power_control_db": 10, "powers_db": list(range(-6, 7))},
]
TAPS = [{}, {"tap_powers_db": (0, -3, -6), "block_symbols": 4, "doppler": 0.01}]
COUNTS = "bits trials faulty_trials errors squares symbol_errors user_errors user_squares".split()  # noqa: SIM905

COMMANDS = {
    "code": "code 8x13 --json --gf16",
    "code --best": "code 4x5 --best 4 --ebn0 8,10 --json",
    "ber": "ber --code 4x5 --detector ml --ebn0 2:2:4 --workers 1 --json",
    "rx": "rx --code 4x5 --from {files}/air.sigmf-meta --to out --json",
    "bench": "bench --megabytes 0.01 --seconds 0 --json",
}


def ud_cdma_command(line, folder):
    """Its standard output."""
    arguments = [word.format(files=HERE / "data/files") for word in line.split()]
    start = [sys.executable, "-c", "import ud_cdma_launcher; ud_cdma_launcher.main()"]
    return _output([*start, *arguments], folder)


def program_output(folder):
    """The numbers that the C++ program prints, by the first word of their line."""
    _output(["cmake", "-S", HERE / "program", f"-DCMAKE_PREFIX_PATH={STAGE.parent}"], folder)
    _output(["cmake", "--build", "."], folder)
    lines = map(str.split, _output(["./released"], folder).splitlines())
    return {name: [json.loads(number) for number in numbers] for name, *numbers in lines}


def _output(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=250)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def counts(result):
    return np.array([np.hstack([getattr(p, name) for name in COUNTS]) for p in result.points])


def sent_file(user):
    return bytes(range(user, user + 7 * user))


def _bits(code=CODE):
    return (np.arange(SYMBOLS * code.users) ** 2 % 7 % 2).astype(np.uint8).reshape(SYMBOLS, -1)


def _wobble(*shape):
    """Stands in for noise, as NumPy's generators may change."""
    return np.sin(np.arange(np.prod(shape)) ** 2.0).reshape(shape).astype(np.float32)


def code_matrices():
    yield from (Code.standard(2**power).matrix for power in range(2, 9))
    yield Code.standard(16, users=24).matrix
    yield CODE.subset([5, 0, 12]).matrix
    yield CODE.best_subset(10).matrix
    yield codes.to_binary(CODE).matrix
    yield codes.to_gf16(CODE)
    yield codes.from_gf16(codes.to_gf16(CODE)).matrix
    yield codes.grow(CODE, 16).matrix


def code_analysis():
    for code in (CODE, Code(CUSTOM)):
        unique, _reason, collision = codes.decodability(code)
        distances = codes.minimum_distances(code)
        yield [unique, collision is None, code.chips, code.users, code.bit_energy]
        yield [distances.manhattan, distances.euclidean, distances.squared_euclidean]
        yield np.log(codes.union_bound(code, [ud_cdma.noise_variance(code, 10)]))
    best = codes.best_users(CODE, 10)
    yield [*best.user_ids, best.proved_best]


def array_channels():
    for options in FADING:
        true, reported = channels.Fading(CODE.users, seed=3, **options).draw(SYMBOLS)
        yield from (true, reported, channels.superpose(CODE, _bits(), true))
    for options in TAPS:
        taps = channels.Taps(CODE.users, seed=4, **options).draw(SYMBOLS)
        yield taps
        yield from channels.through_multipath(CODE, _bits(), taps)
        yield from channels.through_multipath(CODE, _bits(), taps, precoded=False)
    sent, gains = channels.precode(CODE.matrix.T[None].astype(np.float32), taps[:1])
    yield from (sent, gains, channels.propagate(sent, taps[:1]))
    for dtype in (np.float32, np.complex64):
        yield channels.add_noise(np.ones((3, 8), dtype), 0.5, np.random.default_rng(5))


def exact_detectors():
    for code in (Code.standard(4), CODE, Code(CUSTOM)):
        bits = _bits(code)
        gains = channels.Fading(code.users, seed=6).draw(SYMBOLS)[0]
        for clean, known in [
            (ud_cdma.spread(code, bits), None),
            (channels.superpose(code, bits, gains), gains),
        ]:
            chips = clean + 1.3 * _wobble(*clean.shape)
            for impl in ("cpp", "python"):
                yield ud_cdma.detect(code, chips, "ml", gains=known, impl=impl)
                yield ud_cdma.soft_detect(code, chips, 0.8, gains=known, impl=impl)
    chips = ud_cdma.spread(CODE, _bits())
    yield from (ud_cdma.detect(CODE, chips, name) for name in ("nda", "fda", "fda-plus"))
    decided, unresolved, invalid = ud_cdma.Detector(CODE, "ml", max_tries=1000)(chips)
    yield from (decided, unresolved, invalid)
    llrs, invalid = ud_cdma.SoftDetector(CODE, 0.5, method="fast")(chips)
    yield from (llrs > 0, invalid)
    yield testing.compare_with_ml(CODE, "ml", 6, symbols=200, seed=2)[:3]


def _through(block, inputs, *dtypes):
    return testing.run_block(block, inputs, dtypes)[:-1]


def _stream_blocks(kind):
    bits, real, cplx = _bits(), np.float32, np.complex64
    (chips,) = _through(kind.spreader(CODE), [bits], real)
    (apart,) = _through(kind.spreader(CODE, combine=False), [bits], real)
    yield from (chips, apart)
    yield from _through(kind.spreader(CODE, user_ids=[3, 1], chip_type="complex"), [bits], cplx)
    yield from _through(
        kind.awgn_channel(CODE, 5, seed=7, chip_type="complex"), [cplx(chips)], cplx
    )
    channel = kind.awgn_channel(CODE, 20, seed=7)
    channel.set_ebn0_db(5)
    (noisy,) = _through(channel, [chips], real)
    yield from (noisy, [channel.ebn0_db(), channel.noise_var()])
    for options in FADING:
        channel = kind.rayleigh_channel(CODE, 10, seed=8, **options)
        faded, gains = _through(channel, [apart], cplx, cplx)
        yield from (faded, gains)
    for options in TAPS:
        taps = _first_taps(kind.channel_taps(CODE, seed=9, **options))
        yield taps
    for options in ({}, {"power_control_db": 10, "peak_limit_db": 6}):
        sent, aimed = _through(kind.precoder(CODE, paths=3, **options), [apart, taps], cplx, cplx)
        yield from (sent, aimed)
    yield from _through(kind.multipath_channel(CODE, 10, seed=10), [sent, taps], cplx)
    plain = kind.multipath_channel(CODE, 10, paths=3, precoded=False, seed=10)
    yield from _through(plain, [apart, taps], cplx, cplx)

    hard = kind.despreader(CODE, "ml", gains_port=True, chip_type="complex")
    yield from _through(hard, [faded, gains], np.uint8)
    hard, soft = kind.despreader(CODE, "ml", gains=2), kind.soft_despreader(CODE, 9)
    for block in (hard, soft):
        block.set_gains(1)
        block.set_noise_var(1.5)
    (decided,) = _through(hard, [noisy], np.uint8)
    yield from (decided, *_through(soft, [noisy], real))
    yield [hard.symbols(), hard.invalid(), hard.unresolved(), soft.symbols(), soft.invalid()]

    sink = kind.ber_sink(CODE, detectors=1, labels=["ml"], symbols_per_trial=2, print_report=False)
    _through(sink, [bits, decided])
    yield [sink.bits(), sink.errors(0), sink.symbol_errors(), sink.unresolved(), sink.ber(i=0)]
    yield from (sink.interval(), sink.user_ber(), sink.user_interval())
    assert sink.summary() and "ml" in sink.report()
    sink.reset()
    yield sink.bits()


def _first_taps(source):
    top, sink = gr.top_block(), blocks.vector_sink_c(3)
    top.connect(source, blocks.head(3 * gr.sizeof_gr_complex, SYMBOLS * CODE.users), sink)
    top.run()
    return np.array(sink.data(), np.complex64)


def cpp_blocks():
    return _stream_blocks(ud_cdma)


def python_blocks():
    return _stream_blocks(ud_cdma.pyblocks)


def sweeps():
    for code, detectors, channel in [
        (Code.standard(4), "ml,nda,mf,zf,mmse", "awgn"),
        (Code.standard(16), "ml", "awgn"),
        (Code(CUSTOM), "ml", "awgn"),
        (CODE, "ml,mmse", "rayleigh"),
        (CODE, "ml,nda", sim.Channel("rayleigh", block_symbols=5, common_gain=True)),
        (CODE, "ml", sim.Channel("multipath", tap_powers_db=(0, -3), block_symbols=2)),
        (Code.standard(4), "ml", sim.Channel("multipath", precoded=False)),
    ]:
        sweep = sim.Sweep(code, detectors, "9,11", channel=channel, errors=60, max_bits=3e4, seed=5)
        yield counts(sim.run(sweep, workers=1))


def bursts():
    for options in ({}, {"radios": 2, "radio": 1, "fec": True}):
        transmitter = link.Transmitter(CODE, payload_bytes=8, sps=2, **options)
        samples = transmitter.burst({1: b"hello"})
        yield from (len(samples), samples[::7])
    receiver = link.Receiver(CODE)
    (burst,) = receiver.push(link.Transmitter(CODE).burst({2: b"hello"})) + receiver.flush()
    yield [[packet.user, packet.sequence, *packet.data] for packet in burst.packets]


SEEDED = [
    code_matrices,
    code_analysis,
    array_channels,
    exact_detectors,
    cpp_blocks,
    python_blocks,
    sweeps,
    bursts,
]
