"""A second transmitter, written from docs/burst-format.md alone."""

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
    head = [*np.cumprod([1, *m_sequence(7, 6)]), *header * (2 * random_bits("header", 284) - 1)]

    def slots(own):
        quiet = [0] * 4
        return [amplitude * c * (r == radio) for r in range(radios) for c in [*quiet, *own]]

    pilots = [*slots(m_sequence(5, 3)), 0, 0, 0, 0]
    burst, step = slots(head) + pilots, math.ceil((512 if radios == 1 else 1024) / chips)
    for first in range(0, count, step):
        burst += [*symbols[first : first + step].ravel(), *pilots]
    return np.array(burst + [0] * 64)


def shaped(chips, sps=4):
    t = np.arange(-6 * sps, 6 * sps + 1) / sps + 1e-9
    pulse = (np.sin(np.pi * t * 0.65) + 1.4 * t * np.cos(np.pi * t * 1.35)) / (t - 1.96 * t**3)
    return np.convolve(np.kron(chips, np.eye(sps)[0]), pulse)[: len(chips) * sps]
