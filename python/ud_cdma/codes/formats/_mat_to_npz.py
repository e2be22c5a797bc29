# SPDX-License-Identifier: GPL-3.0-or-later
"""A program: turns the .mat file on its input into .npz, or exits with a message.

Its argument is the most bytes that the matrices may take.
"""

import contextlib
import io
import math
import resource
import sys

import numpy as np

_ROOM = 2**30  # bytes of memory, whatever sizes the file claims


def main(limit: int) -> None:
    from scipy import sparse
    from scipy.io import loadmat

    with contextlib.suppress(ValueError):  # the limit is lower already
        resource.setrlimit(resource.RLIMIT_DATA, (_ROOM, _ROOM))
    try:
        matrices = {
            name: value
            for name, value in loadmat(io.BytesIO(sys.stdin.buffer.read())).items()
            if not name.startswith("__") and value.dtype.kind in "biufc"
        }
        if sum(math.prod(each.shape) * each.dtype.itemsize for each in matrices.values()) > limit:
            sys.exit(f"it is too large once unpacked: the limit is {limit // 2**20} MiB")
        dense = {  # the space keeps a variable called `file` from being savez's own argument
            f"{name} ": value.toarray() if sparse.issparse(value) else value
            for name, value in matrices.items()
        }
    except Exception as error:  # SciPy raises many kinds on damaged input
        sys.exit(f"it is damaged ({error!r})")
    np.savez(packed := io.BytesIO(), **dense)
    sys.stdout.buffer.write(packed.getvalue())


if __name__ == "__main__":
    main(int(sys.argv[1]))
