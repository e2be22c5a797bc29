# SPDX-License-Identifier: GPL-3.0-or-later
# `make uninstall`, and `cpack` for a .deb.

add_custom_target(uninstall VERBATIM
    COMMAND ${CMAKE_COMMAND} -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt
            -P ${CMAKE_CURRENT_LIST_DIR}/uninstall.cmake)

install(FILES LICENSE README.md DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/gr-ud-cdma)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME gr-ud-cdma) # Debian allows no underscore
set(CPACK_PACKAGE_CONTACT "The gr-ud_cdma developers" CACHE STRING "The .deb's maintainer")
set(CPACK_PACKAGE_DESCRIPTION
    "Blocks, detectors, a BER simulator and a burst link for more users than chips.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${CMAKE_CURRENT_LIST_DIR}/debian/postinst ${CMAKE_CURRENT_LIST_DIR}/debian/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

execute_process(COMMAND ${PYTHON_EXECUTABLE} -c
    "from sys import version_info as v; print(f'python3 (>= 3.{v[1]}), python3 (<< 3.{v[1] + 1})')"
    OUTPUT_VARIABLE this_python OUTPUT_STRIP_TRAILING_WHITESPACE)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "gnuradio, ${this_python}, python3-click, python3-cloudpickle, python3-matplotlib, \
python3-numpy, python3-scipy, python3-soapysdr, python3-tqdm, python3-zmq")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS gir1.2-gtk-3.0)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed")

# As a component, so that cpack does not overwrite the list that `make uninstall` reads.
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_COMPONENTS_ALL ud_cdma)
set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)
include(CPack)
