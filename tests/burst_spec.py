# SPDX-License-Identifier: GPL-3.0-or-later
"""Second transmitters of both formats, written from docs/burst-format.md alone."""

import hashlib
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


def specified_chips_2(matrix, packets, *, radios, radio, size, qpsk=0, fec=0, version=2):
    """Format 2, with the FEC number 0, 2, 3 or 8."""
    symbols, kept = 0, {0: "1", 2: "1110", 3: "111001", 8: ""}[fec]
    for user in range(radio, matrix.shape[1], radios):
        if user in packets:
            body = struct.pack(">BHH", 0, len(packets[user]), 0) + packets[user].ljust(size, b"\0")
        else:
            body = struct.pack(">BHH", 1, 0, 0) + random_bytes("filler", size)
        if kept:
            word = interleaved_word(body, user, user // radios, kept)
        else:
            word = [*bits_of(with_crc(body)) ^ random_bits(f"user {user}", 8 * len(body) + 32)]
        signs = 2 * np.array(word + [0] * (qpsk and len(word) % 2)) - 1
        points = (signs[::2] + 1j * signs[1::2]) / math.sqrt(2) if qpsk else signs
        symbols = symbols + np.outer(points, matrix[:, user])

    energies = np.sum(np.abs(matrix) ** 2, axis=0)
    amplitude = math.sqrt(max(energies[radio::radios].sum() / len(matrix), energies.mean() / 4))
    entries = b"".join(struct.pack(">ff", each.real, each.imag) for each in matrix.ravel())
    fields = f"{version - 2:02b}{radios - 1:04b}{fec:04b}{qpsk}{size - 1:013b}"
    bits = [*map(int, f"{fields}{zlib.crc32(entries) % 2**16:016b}")]
    header = [amplitude * (2 * bit - 1) for bit in encoded(bits + crc16(bits))]

    waiting, content = [*header * 14, *symbols.ravel()][::-1], [amplitude] * 1792
    pilots = random_bytes(f"radio {radio} pilots", 1000 + len(waiting))
    while waiting or len(content) % 64:
        group, place = divmod(len(content), 8)
        content.append(amplitude if place == pilots[group] % 8 else waiting.pop() if waiting else 0)
    n = np.arange(len(content))
    turns = np.array(list(random_bytes(f"radio {radio} scrambler", len(n)))) / 4 * (n >= 1280)
    turns += 31 * (radio + 1) * n**2 / 1021 * (n < 1792)
    return np.r_[content * np.exp(2j * np.pi * turns), [0] * 16]
