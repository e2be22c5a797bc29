#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# The body of `./run demo`, which has built everything.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd -P)
python=$root/.venv/bin/python
out=$root/build/demo
mkdir -p "$out"

target=$("$python" -c 'from gnuradio import ud_cdma; print(ud_cdma.simd_target())')
echo "==> 33 users share 16 chips at 12.5 dB in examples/uplink_no_gui.grc, decoded on $target"
"$python" "$(command -v grcc)" -o "$out" "$root/examples/uplink_no_gui.grc" >"$out/grcc.log" 2>&1 ||
    { cat "$out/grcc.log" >&2; exit 1; }
"$python" "$out/uplink_no_gui.py"

echo
echo "==> A sweep of the paper's detector (fda), ours (fda-plus) and maximum likelihood (ml)"
"$root/.venv/bin/ud-cdma" ber --code 16x33 --detector fda,fda-plus,ml --ebn0 8:2:20 \
    --max-bits 2e7 --plot "$out/ber.png"

echo
echo "==> Next: ./run grc examples/uplink.grc"
