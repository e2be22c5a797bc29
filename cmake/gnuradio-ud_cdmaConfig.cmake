# SPDX-License-Identifier: GPL-3.0-or-later
# Gives the target gnuradio::gnuradio-ud_cdma.

if(NOT TARGET gnuradio::gnuradio-runtime) # GNU Radio's package cannot be loaded twice
    include(CMakeFindDependencyMacro)
    find_dependency(Gnuradio 3.10)
endif()
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-ud_cdmaTargets.cmake")
