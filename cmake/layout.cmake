# SPDX-License-Identifier: GPL-3.0-or-later
# Where things go: in the build tree, under a prefix, and in a wheel.

include(GNUInstallDirs)

# The build tree holds an importable copy of the module here.
set(UD_CDMA_STAGE ${PROJECT_BINARY_DIR}/stage)

if(SKBUILD)
    set(UD_CDMA_PYTHON_DIR .)
    set(UD_CDMA_LIBRARY_DIR gnuradio/ud_cdma)
    set(UD_CDMA_DATA_DIR ${SKBUILD_DATA_DIR}/share/gnuradio)
else()
    set(UD_CDMA_PYTHON_DIR ${GR_PYTHON_DIR})
    set(UD_CDMA_LIBRARY_DIR ${CMAKE_INSTALL_LIBDIR})
    set(UD_CDMA_DATA_DIR ${CMAKE_INSTALL_DATADIR}/gnuradio)
endif()

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME ud_cdma)
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON) # for a GNU Radio in a prefix of its own

# The way from one install folder to another, so that an install works wherever it is put.
function(path_between result from to)
    get_filename_component(from ${from} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    get_filename_component(to ${to} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH path ${from} ${to})
    set(${result} "${path}" PARENT_SCOPE)
endfunction()
