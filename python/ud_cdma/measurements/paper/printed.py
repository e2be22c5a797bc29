# SPDX-License-Identifier: GPL-3.0-or-later
"""What the paper prints: the things to check, never a source of results."""

MATRICES = {
    4: """
        +++++
        +-+--
        ++--+
        +--++
    """,
    8: """
        +++++++++++++
        +-+-+-+--+---
        ++--++----+++
        +--++--+---++
        ++++----++++-
        +-+--+-++++-+
        ++----++++++-
        +--+-++-++++-
    """,
    16: """
        +++++++++++++++++++++++++++++++++
        +-+-+-+-+-+-+-+--+----+----+-++++
        ++--++--++--++----+++--+++--+++++
        +--++--++--++--+---++---++---++++
        ++++----++++----++++-++++-+++-+++
        +-+--+-++-+--+-++++-++++-++++--+-
        ++----++++----++++++-++++-+++---+
        +--+-++-+--+-++-++++-++++-+++----
        ++++++++--------+++++-----+++++++
        +-+-+-+--+-+-+-+-+---+-++++++++++
        ++--++----++--++--+++++---+++++++
        +--++--+-++--++----+++++--+++++++
        ++++--------++++++++-----++++++++
        +-+--+-+-+-++-+-+++-+---+-+++++++
        ++----++--++++--++++-----++++++++
        +--+-++--++-+--+++++-----++++++++
    """,
}

SEED = "a^14 1 a a^3 a^3 \n 0 0 0 a^3 a^6"

# The vectors of 0, 1, a, a^2, ... a^14: h is a column of H_4, and a_i has its one -1 in chip i.
GF16_VECTORS = "h0 h2 h1 -h0 a1 h3 -h1 -a1 a2 -h2 a3 -h3 -a3 -a2 a0 -a0"

BAD_PAIRS, PAIRS = 308, 7140
GROUP_SIZES = {"A": [8] * 8, "D": [4] * 7, "G": [4] * 7}
COMBINATIONS = {"AAADG", "AADDD", "AADDG", "AADGG", "ADDDD", "ADDDG", "ADDGG", "ADGGG"}

# Two extensions of H_8, as printed in matrix form: for each column, the chips that are -1.
EXTENSIONS = {
    "V1": [{0}, {1}, {2}, {0, 4}, {1, 2, 3, 4}],
    "V2": [{0}, {1}, {2}, {2, 4}, {0, 1, 3, 4}],
}

# Columns, counted from 1, that are said to differ in one chip.
CLOSE_COLUMNS = {8: (9, 12), 16: (17, 27)}

# For 4x5, 8x13 and 16x33.
OPERATIONS = {
    "FDA additions": (248, 1136, 5472),
    "FDA comparisons": (491, 3309, 20861),
    "FDA multiplications": (20, 104, 528),
    "PDA": (400, 10816, 278784),
    "ML": (2**5, 2**13, 2**33),
}
ORDERS = {
    "nda": "L log L",
    "fda": "L K log K",
    "mmse-pic": "L K^2",
    "slab-sphere": "L K^2",
    "pda": "L^2 K^2",
    "ml": "2^K",
}

# In dB at a BER of 1e-3: the most that the FDA loses to ML, and its gains for 8 and 16 chips.
LOSS_TO_ML_DB = 2.0
GAINS_DB = {"slab-sphere": {8: 1.0, 16: 4.0}, "pda": {8: 4.0, 16: 15.0}}
