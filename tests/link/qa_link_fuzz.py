# SPDX-License-Identifier: GPL-3.0-or-later
"""What a broken or foreign transmitter may send behind a good CRC."""

import struct
import zlib
from pathlib import Path
from types import SimpleNamespace

import air
import numpy as np
from burst_spec import bits_of, encoded, random_bits, shaped, specified_chips, with_crc
from gnuradio import ud_cdma
from gnuradio.ud_cdma import link
from gnuradio.ud_cdma.link.io.collector import FileCollector
from hypothesis import example, given
from hypothesis import strategies as st

CODE = ud_cdma.Code.standard(4)
PACKETS = {0: b"sound"}
SOUND = specified_chips(CODE.matrix, PACKETS, radios=1, radio=0, coded=0, size=8)
FIELDS = struct.pack(">BBHIBBBH", 1, 3, 5, zlib.crc32(CODE.matrix.tobytes()), 1, 0, 0, 8)
HEADER = slice(4 + 128, 4 + 412)

small_bytes = st.integers(0, 6) | st.integers(0, 255)
places = st.integers(8, 12) | st.integers(0, 12)  # mostly those that get past the code's check


@given(st.dictionaries(places, small_bytes, max_size=4))
@example({0: 2})
@example({9: 1})
@example({10: 2})
def test_fuzz_a_sound_burst_is_received_after_any_header(changes):
    fields = bytes(changes.get(place, byte) for place, byte in enumerate(FIELDS))
    signs = 2 * np.array(encoded(bits_of(with_crc(fields)))) - 1
    odd = SOUND.copy()
    odd[HEADER] = np.abs(odd[HEADER]) * signs * (2 * random_bits("header", 284) - 1)
    samples = shaped(np.concatenate([odd, SOUND]))
    receiver = link.Receiver(CODE)
    bursts = receiver.push(samples + air.noise(len(samples), 0.01, np.random.default_rng(1)))
    bursts += receiver.flush()
    delivered = [packets for packets in air.delivered(bursts) if packets]
    assert delivered == [PACKETS] * (2 if fields == FIELDS else 1)
    assert len(bursts) + len(receiver.refusals) == 2
    radios, radio, fec = fields[8:11]
    assert receiver.refusals or (fields[:8] == FIELDS[:8] and radio < radios and fec < 2)


@given(small_bytes, small_bytes | st.integers(0, 2**16 - 1), st.binary(min_size=6, max_size=6))
def test_fuzz_a_frame_gives_a_packet_only_if_its_fields_are_allowed(kind, length, rest):
    frame = with_crc(struct.pack(">BH", kind, length) + rest)
    framing = link.Transmitter(CODE, payload_bytes=4, fec="none").format.framing
    sound, packet = framing.read(3, np.array(bits_of(frame)), True)
    assert sound == (kind < 2 and length <= 4)
    expected = (3, int.from_bytes(rest[:2], "big"), rest[2 : 2 + length])
    assert packet == (expected if sound and kind == 0 else None)


file_packets = st.binary(max_size=20) | st.builds(
    lambda data, *fields: struct.pack(">cBIII", b"F", *fields) + data,
    st.binary(max_size=6),
    st.sampled_from([1, 1, 1, 0, 2]),
    st.integers(0, 12) | st.just(2**32 - 1),
    st.sampled_from([12, 12, 12, 2**28 + 1]),
    st.just(7),
)


@given(st.lists(file_packets, max_size=12))
def test_fuzz_a_file_holds_the_packets_that_it_took_and_names_its_gaps(tmp_path_factory, packets):
    collector, expected = FileCollector(tmp_path_factory.mktemp("incoming"), 1), {}
    for packet in packets:
        collector.add(SimpleNamespace(packets=[(0, 0, packet)], bad_users=[]))
        offset, data = int.from_bytes(packet[2:6], "big"), packet[14:]
        is_sound = packet[:2] + packet[6:14] == b"F\1" + struct.pack(">II", 12, 7)
        if is_sound and offset + len(data) <= 12:
            if not expected.keys() >= set(range(offset, offset + len(data))):
                expected |= enumerate(data, offset)
            expected = {} if len(expected) == 12 else expected  # its CRC is not 7
    (user,) = collector.users
    assert not user["complete"]
    if user["file"]:
        kept = Path(user["file"]).read_bytes()
        assert all(kept[place] == byte for place, byte in expected.items())
        gaps = user["missing_bytes"]
        missing = [place for first, last in gaps for place in range(first, last + 1)]
        assert missing == [place for place in range(12) if place not in expected]
        assert user["good"] + user["missing"] == user["packets"] and user["missing"] >= 1
