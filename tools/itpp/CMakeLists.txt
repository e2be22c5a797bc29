# SPDX-License-Identifier: GPL-3.0-or-later
# For `ud-cdma bench --itpp`. The module itself does not use IT++.
find_package(PkgConfig REQUIRED)
pkg_check_modules(itpp REQUIRED IMPORTED_TARGET itpp)

add_library(itpp_peer MODULE itpp_peer.cc)
target_link_libraries(itpp_peer PRIVATE PkgConfig::itpp)
set_target_properties(itpp_peer PROPERTIES CXX_VISIBILITY_PRESET default)
