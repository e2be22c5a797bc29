# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the linear rounds stall, the default loop goes on with a joint search."""

import csv
import warnings
from importlib import resources

import air
import numpy as np
import pytest
from gnuradio.ud_cdma import Code, Detector, coding, link, model, noise_variance
from gnuradio.ud_cdma.channels import Fading, add_noise, superpose
from gnuradio.ud_cdma.coding import FrameDecoder
from room import packets

with (resources.files("gnuradio.ud_cdma.codes.families") / "measured.csv").open() as table:
    #: Each listed code that is UD, with the Eb/N0 at which `detect` has a BER of 1e-3.
    LISTED = {row["name"]: float(row["ebn0_db"]) for row in csv.DictReader(table) if row["ebn0_db"]}
CODECS = [name for name in coding.NAMES if name not in ("conv-1/2", "ldpc-1/2")]
PLUS = Code.named("plus-16x33")


def short(fec):
    """The codec with words of about 600 coded bits."""
    kind, _, rate = fec.partition("-")
    if kind == "ldpc":
        return coding.LDPC.wimax(576, rate or "1/2")
    return coding.named(fec, 300)


def frames_of(code, codec, noise_var, modulation="bpsk", frames=1, seed=1):
    rng = np.random.default_rng(seed)
    info = rng.integers(0, 2, (frames, code.users, codec.info_bits), np.uint8)
    chips = coding.encode(code, codec, info, modulation=modulation)
    return info, add_noise(chips, noise_var, rng)


def lost(bits, info):
    return (bits != info).any(axis=2).mean()


def draw_cases(seed, count, most_chips):
    """Each code in turn, with any codec, and any modulation with which it is UD."""
    rng = np.random.default_rng(seed)
    names = [name for name in LISTED if int(name.split("-")[-1].split("x")[0]) <= most_chips]
    for name in np.resize(rng.permutation(names), count):
        modulations = list(model.MODULATIONS)[: 4 if name.startswith("walsh") else 2]
        yield str(name), str(rng.choice(CODECS)), str(rng.choice(modulations))


def check_case(name, codec, modulation, above_db):
    """False if `detect` has too many errors for the claim to hold."""
    code = Code.named(name)
    ebn0_db = LISTED[name] + above_db + 4 * (modulation in ("4pam", "16qam"))
    noise_var = noise_variance(code, ebn0_db, modulation=modulation) if above_db < 100 else 0
    info, chips = frames_of(code, codec, noise_var, modulation, frames=-(-100 // code.users))
    uncoded = Detector(code, noise_var=noise_var, modulation=modulation)(chips).bits
    if (uncoded != coding.coded_bits(code, codec, info, modulation=modulation)).mean() >= 3e-4:
        return False
    got = FrameDecoder(code, codec, modulation=modulation).decode(chips, noise_var)
    assert lost(got.bits, info) <= 0.01, (name, codec, modulation, above_db)
    return True


def test_wherever_uncoded_detection_works_the_default_loop_does():
    held = [
        check_case(name, short(fec), modulation, above_db)
        for name, fec, modulation in draw_cases(1, 16, most_chips=32)
        for above_db in (1, np.inf)
    ]
    assert np.mean(held) > 0.8


@pytest.mark.slow
@pytest.mark.parametrize(("name", "fec", "modulation"), [*draw_cases(2, 2 * len(LISTED), 256)])
def test_so_it_does_on_every_listed_code(name, fec, modulation):
    assert sum(check_case(name, short(fec), modulation, db) for db in (1, 5, np.inf)) >= 2


@pytest.mark.parametrize(("name", "fec"), [("plus-16x33", "conv-3/4"), ("plus-64x193", "conv")])
@pytest.mark.parametrize("told", [0, 0.1])
def test_without_noise_the_default_decodes_where_ep_stalls(name, fec, told):
    code, codec = Code.named(name), coding.named(fec)
    info, chips = frames_of(code, codec, 0)
    got = FrameDecoder(code, codec).decode(chips, told)
    assert lost(got.bits, info) == 0 and got.checked.all()
    assert lost(FrameDecoder(code, codec, detector="ep").decode(chips, 0).bits, info) > 0.1


def test_llrs_that_grow_without_getting_better_do_not_hide_a_stall():
    assert check_case("plus-16x33", short("ldpc-5/6"), "bpsk", above_db=5)


@pytest.mark.slow
def test_steady_progress_that_would_outlast_the_rounds_starts_the_search():
    assert check_case("lindstrom-256x1025", short("ldpc-5/6"), "bpsk", above_db=1)


def test_the_soft_search_works_where_hard_decisions_do_not():
    codec = coding.named("conv-3/4")
    noise_var = noise_variance(PLUS, 7.5, rate=codec.rate)
    info, chips = frames_of(PLUS, codec, noise_var, frames=2)
    assert (Detector(PLUS)(chips).bits != coding.coded_bits(PLUS, codec, info)).mean() > 0.05
    assert lost(coding.decode(PLUS, codec, chips, noise_var), info) == 0


@pytest.mark.parametrize(
    ("name", "fec", "modulation", "ebn0_db"),
    [("ferguson-8x20", "ldpc-5/6", "qpsk", 17), ("plus-16x33", "conv-3/4", "bpsk", 8)],
    ids=["hard", "soft"],
)
def test_the_reference_searches_too(impl, name, fec, modulation, ebn0_db):
    code, codec = Code.named(name), short(fec)
    noise_var = noise_variance(code, ebn0_db, modulation=modulation, rate=codec.rate)
    info, chips = frames_of(code, codec, noise_var, modulation)
    chips[5] = np.nan
    linear, default = (
        FrameDecoder(code, codec, modulation=modulation, detector=detector, impl=impl)
        .decode(chips, noise_var)
        .bits
        for detector in ("ep", None)
    )
    assert lost(default, info) == 0 and lost(linear, info) > 0.3


def test_the_search_takes_each_users_gain():
    codec = short("ldpc-5/6")
    info, _ = frames_of(PLUS, codec, 0)
    sent = coding.coded_bits(PLUS, codec, info)
    gains = np.random.default_rng(1).uniform(0.9, 1.1, 33) * Fading(1, seed=1).draw(1)[0].item()
    chips = superpose(PLUS, sent, gains)
    assert lost(coding.decode(PLUS, codec, chips, 0, gains=gains), info) == 0


@pytest.mark.parametrize(
    ("name", "modulation", "ebn0_db"),
    [
        ("plus-16x33", "bpsk", 2),  # under the capacity
        ("plus-16x33", "4pam", 30),  # not UD
        ("plus-32x81", "bpsk", 9),  # the search fails
        ("walsh-16x16", "bpsk", 1),  # a search is no better
    ],
)
def test_a_hopeless_frame_is_not_searched(name, modulation, ebn0_db):
    code, codec = Code.named(name), short("conv-3/4")
    noise_var = noise_variance(code, ebn0_db, modulation=modulation, rate=codec.rate)
    _, chips = frames_of(code, codec, noise_var, modulation)
    linear, default = (
        FrameDecoder(code, codec, modulation=modulation, detector=detector).decode(chips, noise_var)
        for detector in ("ep", None)
    )
    assert not default.checked.any()
    np.testing.assert_array_equal(default.llrs, linear.llrs)


def test_decode_warns_of_the_frames_that_fail_and_of_no_others(impl):
    code, codec = Code.standard(8), short("conv")
    _, chips = frames_of(code, codec, 0.5, frames=4)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        coding.decode(code, codec, chips, 0.5, impl=impl)
    first, second, third, _ = np.split(chips, 4)
    first[:] = np.nan
    second[:], third[:] = second[::-1].copy(), third[::-1].copy()
    with pytest.warns(RuntimeWarning) as caught:
        coding.decode(code, codec, chips, 0.5, impl=impl, rounds=3)
    messages = sorted(str(warning.message) for warning in caught)
    assert messages[0].startswith("1 of 4 frames had only NaN")
    assert messages[1].startswith("2 of 4 frames did not converge")
    assert len(messages) == 2 and caught[0].filename == __file__


def check_link(name, fec, modulation, payload_bytes=32):
    code, rng = Code.named(name), np.random.default_rng(1)
    options = {"fec": fec, "modulation": modulation, "payload_bytes": payload_bytes, "sps": 2}
    transmitter = link.Transmitter(code, **options)
    data = {user: rng.bytes(payload_bytes) for user in transmitter.users}
    bursts = air.receive(code, np.pad(transmitter.burst(data), 1000), sps=2)
    assert packets(bursts) == {(user, 0, data[user]) for user in data}


@pytest.mark.parametrize(
    "case",
    [
        ("plus-16x33", "conv-3/4", "bpsk", 256),
        ("plus-16x33", "ldpc-5/6", "qpsk", 300),
        ("plus-64x193", "conv", "qpsk"),
        ("chang-weldon-16x48", "ldpc-3/4", "bpsk"),
        ("plus-32x81", True, "bpsk"),
    ],
    ids=str,
)
def test_without_noise_the_link_delivers_every_packet(case):
    check_link(*case)


def draw_links(seed):
    rng = np.random.default_rng(seed)
    for name in LISTED:
        modulation, fec = str(rng.choice(["bpsk", "qpsk"])), str(rng.choice(link.FEC_NAMES))
        if name != "ferguson-256x1280":  # it needs an SNR of 38 dB: see docs/radio-blocks.md
            yield name, fec, modulation
        yield name, True, "bpsk"


@pytest.mark.slow
@pytest.mark.parametrize(("name", "fec", "modulation"), [*draw_links(1)])
def test_so_it_does_on_every_listed_code_in_both_formats(name, fec, modulation):
    check_link(name, fec, modulation, payload_bytes=16)


def test_a_user_of_gain_zero_is_no_reason_to_warn(impl):
    code, codec = Code.standard(8), short("conv")
    info, _ = frames_of(code, codec, 0)
    gains = np.r_[0, np.ones(12)]
    chips = superpose(code, coding.coded_bits(code, codec, info), gains)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        bits = coding.decode(code, codec, chips, 0.1, gains=gains, impl=impl)
    assert lost(bits[:, 1:], info[:, 1:]) == 0
