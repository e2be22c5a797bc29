// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/layout.h"

// The full codes of the families that do not double, and their NDAs. docs/families.md has the
// formulas.

namespace gr::ud_cdma {

columns lindstrom(int chips);
columns antipodal(int chips);
columns mashayekhi(int chips);
columns kulhandjian(int chips);
columns singh(int chips);

void invert_lindstrom(program& nda);
void invert_antipodal(program& nda);
void invert_mashayekhi(program& nda);
void invert_kulhandjian(program& nda);
void invert_singh(program& nda);

} // namespace gr::ud_cdma
