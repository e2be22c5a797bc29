# SPDX-License-Identifier: GPL-3.0-or-later
"""Second transmitters of all formats, written from docs/burst-format.md alone."""

import hashlib
import itertools
import math
import struct
import zlib

import numpy as np


def random_bytes(label, count):
    return hashlib.shake_128(b"ud-cdma " + label.encode()).digest(count)


def bits_of(data):
    return [int(bit) for byte in data for bit in f"{byte:08b}"]


def random_bits(label, count):
    return np.array(bits_of(random_bytes(label, count))[:count])


def m_sequence(degree, tap):
    bits = [1] * degree
    for n in range(degree, 2**degree - 1):
        bits.append(bits[n - degree] ^ bits[n - tap])
    return 2 * np.array(bits) - 1


def encoded(bits):
    register, coded = 0, []
    for bit in [*bits, 0, 0, 0, 0, 0, 0]:
        register = register >> 1 | bit << 6
        coded += [(register & generator).bit_count() % 2 for generator in (0o133, 0o171)]
    return coded


def with_crc(data):
    return data + struct.pack(">I", zlib.crc32(data))


def specified_chips(matrix, packets, *, radios, radio, coded, size, version=1):
    chips, users = matrix.shape
    frames = {}
    for user in range(radio, users, radios):
        if user in packets:
            body = struct.pack(">BHH", 0, len(packets[user]), 0) + packets[user].ljust(size, b"\0")
        else:
            body = struct.pack(">BHH", 1, 0, 0) + random_bytes("filler", size)
        bits = encoded(bits_of(with_crc(body))) if coded else bits_of(with_crc(body))
        frames[user] = 2 * (bits ^ random_bits(f"user {user}", len(bits))) - 1
    count = len(bits)
    symbols = sum(np.outer(signs, matrix[:, user]) for user, signs in frames.items())
    symbols = symbols * (2 * random_bits("scrambler", count * chips) - 1).reshape(count, chips)
    if radio:
        turns = np.array(list(random_bytes(f"radio {radio}", count)))
        symbols = symbols * np.exp(2j * np.pi * turns / 256)[:, None]

    peak = max(np.abs(matrix[:, other::radios]).sum(axis=1).max() for other in range(radios))
    amplitude = min(math.sqrt(np.count_nonzero(matrix) / chips), peak)
    fields = version, chips - 1, users, zlib.crc32(matrix.tobytes()), radios, radio, coded, size
    header = 2 * np.array(encoded(bits_of(with_crc(struct.pack(">BBHIBBBH", *fields))))) - 1
    start = [*np.cumprod([1, *m_sequence(7, 6)]), *header * (2 * random_bits("header", 284) - 1)]

    def slots(own):
        quiet = [0] * 4
        return [amplitude * c * (r == radio) for r in range(radios) for c in [*quiet, *own]]

    pilots = [*slots(m_sequence(5, 3)), 0, 0, 0, 0]
    burst, step = slots(start) + pilots, math.ceil((512 if radios == 1 else 1024) / chips)
    for first in range(0, count, step):
        burst += [*symbols[first : first + step].ravel(), *pilots]
    return np.array(burst + [0] * 64)


def shaped(chips, sps=4):
    t = np.arange(-6 * sps, 6 * sps + 1) / sps + 1e-9
    pulse = (np.sin(np.pi * t * 0.65) + 1.4 * t * np.cos(np.pi * t * 1.35)) / (t - 1.96 * t**3)
    return np.convolve(np.kron(chips, np.eye(sps)[0]), pulse)[: len(chips) * sps]


def splitmix64(index):
    z = (index + 1) * 0x9E3779B97F4A7C15 % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def crc16(bits):
    register = 0xFFFF
    for bit in bits:
        register = (register << 1 ^ 0x1021 * (register >> 15 ^ bit)) & 0xFFFF
    return bits_of(register.to_bytes(2, "big"))


def interleaved_word(body, user, number, kept):
    bits = bits_of(body) ^ random_bits(f"user {user}", 8 * len(body))
    crc = zlib.crc32(np.packbits(bits, bitorder="little").tobytes())
    word = encoded([*bits.tolist(), *(crc >> place & 1 for place in range(32))])
    word = [bit for place, bit in enumerate(word) if kept[place % len(kept)] == "1"]
    return [word[i] for i in sorted(range(len(word)), key=lambda i: splitmix64(number << 32 | i))]


def specified_symbols(matrix, packets, radios, radio, size, qpsk, fec, per_radio):
    """With the FEC number 0, 2, 3 or 8. User k has the interleaver k // per_radio."""
    symbols, kept = 0, {0: "1", 2: "1110", 3: "111001", 8: ""}[fec]
    for user in range(radio, matrix.shape[1], radios):
        if user in packets:
            body = struct.pack(">BHH", 0, len(packets[user]), 0) + packets[user].ljust(size, b"\0")
        else:
            body = struct.pack(">BHH", 1, 0, 0) + random_bytes("filler", size)
        if kept:
            word = interleaved_word(body, user, user // per_radio, kept)
        else:
            word = [*bits_of(with_crc(body)) ^ random_bits(f"user {user}", 8 * len(body) + 32)]
        signs = 2 * np.array(word + [0] * (qpsk and len(word) % 2)) - 1
        points = (signs[::2] + 1j * signs[1::2]) / math.sqrt(2) if qpsk else signs
        symbols = symbols + np.outer(points, matrix[:, user])
    return symbols


def specified_chips_2(matrix, packets, *, radios, radio, size, qpsk=0, fec=0, version=2):
    symbols = specified_symbols(matrix, packets, radios, radio, size, qpsk, fec, per_radio=radios)
    amplitude = specified_amplitude(matrix, radios, radio)
    fields = f"{version - 2:02b}{radios - 1:04b}{fec:04b}{qpsk}{size - 1:013b}"
    preamble = specified_preamble(radio, f"{fields}{fingerprint_of(matrix) % 2**16:016b}")
    body = with_pilots(symbols.ravel(), radio, 3776, itertools.repeat(amplitude), 64)
    return np.r_[amplitude * preamble, body, [0] * 16]


def fingerprint_of(matrix):
    return zlib.crc32(b"".join(struct.pack(">ff", each.real, each.imag) for each in matrix.ravel()))


def phases(label, count):
    return np.exp(2j * np.pi * np.array(list(random_bytes(label, count))) / 256)


def field_signs(fields):
    bits = [*map(int, fields)]
    return 2 * np.array(encoded(bits + crc16(bits))) - 1


def with_pilots(content, radio, start, pilots, multiple):
    """From chip `start` on: the pilots at a radio's places, and `content` between them."""
    places = random_bytes(f"radio {radio} pilots", 1000 + len(content))
    waiting, chips = [*content][::-1], []
    while waiting or len(chips) % multiple:
        group, place = divmod(start + len(chips), 8)
        chips.append(
            next(pilots) if place == places[group] % 8 else waiting.pop() if waiting else 0
        )
    n = start + np.arange(len(chips))
    return chips * 1j ** (
        np.array(list(random_bytes(f"radio {radio} scrambler", n[-1] + 1)))[n] % 4
    )


def specified_preamble(radio, fields):
    n = np.arange(1792)
    turns = np.array(list(random_bytes(f"radio {radio} scrambler", 1792))) / 4 * (n >= 1280)
    preamble = np.exp(2j * np.pi * (turns + 31 * (radio + 1) * n**2 / 1021))
    header = with_pilots(np.tile(field_signs(fields), 14), radio, 1792, itertools.repeat(1), 64)
    return np.r_[preamble, header]


def specified_amplitude(matrix, radios, radio):
    energies = np.sum(np.abs(matrix) ** 2, axis=0)
    return math.sqrt(max(energies[radio::radios].sum() / len(matrix), energies.mean() / 4))


def specified_probe(matrix, *, radios, radio, frame):
    chips = specified_preamble(radio % 8, f"1010{radios - 1:06b}{radio:06b}{frame:024b}")
    return np.r_[chips * specified_amplitude(matrix, radios, radio), [0] * 16]


def specified_frame(matrix, symbols, settings, *, radios, radio, frame, count=0):
    """A frame in step. `settings` are the header's fields after R."""
    walsh, amplitude = 16, specified_amplitude(matrix, radios, radio)
    while walsh < radios:
        walsh *= 2
    code = amplitude * np.array([(-1) ** (radio & i).bit_count() for i in range(walsh)])
    kind, *rest = settings
    preamble = specified_preamble(radio % 8, f"10{kind:02b}{radios - 1:06b}{''.join(rest)}")
    signs = field_signs(f"{frame:024b}{count:016b}")
    points = (signs[::2] + 1j * signs[1::2]) / math.sqrt(2)
    stamp = np.kron(points * phases(f"radio {radio} stamp phases", 62), code)
    data = symbols * phases(f"radio {radio}", len(symbols))[:, None]
    pilots = iter(np.kron(phases(f"radio {radio} pilot phases", data.size), code))
    body = with_pilots([*stamp, *data.ravel()], 0, 3776, pilots, 8 * walsh)
    return np.r_[preamble * amplitude * phases("preamble phases", 64)[radio], body, [0] * 16]


def specified_packets_in_step(matrix, packets, *, size, qpsk=0, fec=0, **place):
    symbols = specified_symbols(
        matrix, packets, place["radios"], place["radio"], size, qpsk, fec, per_radio=1
    )
    fingerprint = fingerprint_of(matrix) % 2**12
    settings = 0, f"{fec:04b}{qpsk:02b}{size - 1:012b}{fingerprint:012b}"
    return specified_frame(matrix, symbols, settings, **place)


def specified_open_frame(matrix, spread, *, symbols, **place):
    chips, users = matrix.shape
    settings = 1, f"000000{symbols - 1:012b}{(61 * chips + users) % 2**12:012b}"
    padded = np.pad(spread, ((0, symbols - len(spread)), (0, 0)))
    return specified_frame(matrix, padded, settings, count=len(spread), **place)
