"""`tx`, `rx` and the examples, each in its own process, on a virtual SoapySDR device."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import EXAMPLES, compile_grc, run_grc

UD_CDMA = [sys.executable, "-c", "from ud_cdma_launcher import main; main()"]
RADIO = EXAMPLES / "radio"
NEVER_RUN = ["pluto_receiver", "pluto_transmitter", "uhd_timed_transmitter"]
RUN_BELOW = ["soapy_ber", "soapy_receiver", "soapy_transmitter", "three_radios"]


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    pytest.importorskip("gnuradio.soapy")
    prefix = Path(os.environ.get("CONDA_PREFIX", "/usr"))
    if not (prefix / "include/SoapySDR/Device.hpp").exists():
        pytest.skip("SoapySDR's headers are not installed")
    folder = tmp_path_factory.mktemp("soapy")
    (folder / "empty").mkdir()
    source = Path(__file__).parent / "virtual_radio/driver.cc"
    build = [*os.environ.get("CXX", "c++").split(), "-std=c++17", "-O1", "-shared", "-fPIC", source]
    soapy = [f"-I{prefix}/include", f"-L{prefix}/lib", "-lSoapySDR"]
    subprocess.run([*build, *soapy, "-o", folder / "libvirtual.so"], check=True)
    return folder


@pytest.fixture
def air(driver, tmp_path, monkeypatch):
    """The file between the virtual radios. No real driver loads, as some search the network."""
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(driver / "empty"))
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(driver))
    monkeypatch.chdir(tmp_path)
    yield tmp_path / "air"
    (tmp_path / "air").unlink(missing_ok=True)


@pytest.fixture
def start(air):
    """Starts `ud-cdma`, and ends whatever a failed test leaves running."""
    processes = []

    def started(line):
        process = subprocess.Popen(
            [*UD_CDMA, *line.split()],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            # A shell's background jobs ignore Ctrl-C, and their children would too.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        processes.append(process)
        return process

    yield started
    for process in processes:
        process.kill()
        process.wait()


def finish(process):
    out, err = process.communicate(timeout=120)
    assert "Traceback" not in err, err
    return process.returncode, out, err


def five_files():
    contents = [np.random.default_rng(user).bytes(400 * user + 7) for user in range(5)]
    for user, data in enumerate(contents):
        Path(f"in{user}").write_bytes(data)
    return contents, " ".join(f"in{user}" for user in range(5))


def test_files_cross_between_two_processes_that_tune_their_radios(start):
    contents, names = five_files()
    both = "--code 4x5 --freq 500e6 --rate 1e6"
    # 200 ppm are 40% of the chip rate: too much, unless --ppm undoes them.
    source = "soapy:driver=virtual,air=air,ppm=220"
    rx = start(f"rx {both} --gain 21 --ppm 200 --from {source} --to out --json")
    tx = start(f"tx {both} --gain 7 --to soapy:driver=virtual,air=air {names}")
    assert finish(tx)[0] == 0
    status, out, err = finish(rx)
    assert status == 0, err
    assert [Path(f"out/user_{user}.bin").read_bytes() for user in range(5)] == contents
    offset = json.loads(out)["radios"][0]["carrier_offset"]
    assert offset == pytest.approx(-20e-6 * 500e6 / 250e3, abs=1e-4)
    settings = {
        "tx freq 500000000",
        "tx gain 7",
        "rx gain 21",
        "tx rate 1000000",
        "rx rate 1000000",
    }
    assert settings <= set(Path("air.log").read_text().splitlines())


def test_a_receiver_that_hears_nothing_ends_after_its_duration(start):
    line = "rx --code 4x5 --freq 1e8 --duration 0.3 --from soapy:driver=virtual,air=air --to out"
    status, _, err = finish(start(line))
    assert status == 1 and "no burst found" in err


def test_ctrl_c_ends_an_endless_transmission_and_a_reception_with_its_report(start):
    contents, names = five_files()
    both = "--code 4x5 --freq 1e8 --rate 1e6"
    first = " ".join(names.split()[::2])
    tx = start(f"tx {both} --radios 2 --repeat 0 --to soapy:driver=virtual,air=air {first}")
    rx = start(f"rx {both} --from soapy:driver=virtual,air=air --to out")
    deadline = time.monotonic() + 100
    last = Path("out/user_4.bin")
    while time.monotonic() < deadline and not (last.exists() and last.read_bytes() == contents[4]):
        time.sleep(0.1)
    for process in tx, rx:
        process.send_signal(signal.SIGINT)
    assert finish(tx)[0] == 0
    status, out, err = finish(rx)
    assert last.read_bytes() == contents[4]
    assert status == 1 and "missing bytes" in out
    assert "radio 1: not heard" in err and "user(s) 1, 3;" in err


def test_an_interrupted_transmission_does_not_pass_for_sent(air, start):
    sink = "soapy:driver=virtual,air=air"
    tx = start(f"tx --code 4x5 --freq 1e8 --rate 2e5 --repeat 999 --to {sink} {five_files()[1]}")
    while tx.poll() is None and not (air.exists() and air.stat().st_size > 500_000):
        time.sleep(0.1)
    tx.send_signal(signal.SIGINT)
    status, out, err = finish(tx)
    assert (status, out) == (1, "") and "stopped before" in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            "--from soapy:driver=unplugged --freq 1e8",
            "cannot open the device soapy:driver=unplugged",
        ),
        ("--from soapy:driver=virtual,air=air --freq 5e9", "freq=5e+09: the device takes 2.4e+07"),
        ("--from soapy:driver=virtual,air=air --freq 1e8 --rate 9e6", "rate=9e+06: the device"),
        ("--from soapy:driver=virtual,air=air --freq 1e8 --gain 99", "gain=99: the device takes"),
    ],
)
def test_a_missing_device_or_a_setting_beyond_it_is_named(start, options, message):
    status, _, err = finish(start(f"rx --code 4x5 --to out {options}"))
    assert status == 1 and message in err


needs_grc = pytest.mark.skipif(not shutil.which("grcc"), reason="grcc is not installed")


def test_every_example_is_covered():
    assert sorted(path.stem for path in RADIO.glob("*.grc")) == sorted(NEVER_RUN + RUN_BELOW)


@needs_grc
@pytest.mark.parametrize("name", NEVER_RUN)
def test_the_examples_for_particular_radios_compile(name, tmp_path):
    script = compile_grc(RADIO / f"{name}.grc", tmp_path).read_text()
    compile(script, name, "exec")
    assert "ud_cdma.burst_" in script
    assert ("uhd.usrp_sink" if "uhd" in name else "iio.fmcomms2_") in script
    assert ("set_start_time" in script and "set_time_next_pps" in script) == ("uhd" in name)


@needs_grc
def test_the_soapy_examples_deliver_packets_of_every_user(air, tmp_path):
    device = ["--driver", "virtual", "--args", f"air={air}", "--samp-rate", "500000"]
    sent = f"__import__('os').path.getsize('{air}') > 8 * 900_000"
    run_grc(RADIO / "soapy_transmitter.grc", tmp_path, *device, until=sent)
    received = "min(top.receiver.good()) >= 3 and 'good: ' in top.status"
    run_grc(RADIO / "soapy_receiver.grc", tmp_path, *device, until=received)


@needs_grc
def test_the_ber_example_aligns_itself(air, tmp_path):
    devices = ["--tx-driver=virtual", "--tx-args=air=air"]
    devices += ["--rx-driver=virtual", "--rx-args=air=air,ppm=10"]
    measured = "top.ber.startswith('no error in') and top.receiver.bits() > 1e5"
    run_grc(RADIO / "soapy_ber.grc", tmp_path, *devices, "--samp-rate=500000", until=measured)


@needs_grc
def test_the_simulated_uplink_reads_back_its_sliders_and_names_a_late_radio(tmp_path):
    read_back = "'delay -0.10 chips' in top.status and 'carrier +5.050%' in top.status"
    good = "top.receiver.errors() < 1e-3 * top.receiver.bits()"
    # Once all is well, move a slider; then wait for the complaint.
    moved = f"top.delay_1 > 0.5 or ({read_back} and {good} and top.set_delay_1(0.9))"
    until = f"({moved}) and 'radio 1: its timing' in top.status"
    run_grc(RADIO / "three_radios.grc", tmp_path, until=until, allow="radio 1: ")
