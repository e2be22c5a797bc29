# SPDX-License-Identifier: GPL-3.0-or-later
# cmake -DMANIFEST=build/install_manifest.txt -P uninstall.cmake
# Removes what was installed, and our folders too: an empty one would still import.

if(NOT EXISTS "${MANIFEST}")
    message(FATAL_ERROR "Nothing was installed from this build folder: there is no ${MANIFEST}")
endif()
file(STRINGS "${MANIFEST}" files ENCODING UTF-8)
list(TRANSFORM files PREPEND "$ENV{DESTDIR}")

foreach(file IN LISTS files)
    message(STATUS "Removing: ${file}")
    file(REMOVE "${file}")
    if(EXISTS "${file}")
        message(FATAL_ERROR "Cannot remove ${file}. If it was installed with sudo, use sudo.")
    endif()
endforeach()

set(ours "/(gnuradio/ud_cdma|ud_cdma_launcher|examples/ud_cdma|cmake/gnuradio-ud_cdma|doc/gr-ud-cdma)(/|$)")
foreach(file IN LISTS files)
    get_filename_component(folder "${file}" DIRECTORY)
    if(file MATCHES "\\.py$" AND folder MATCHES "${ours}")
        file(REMOVE_RECURSE "${folder}/__pycache__")
    endif()
    # An empty gnuradio/ imports too. Folders that hold anything else stay.
    while(IS_DIRECTORY "${folder}" AND (folder MATCHES "${ours}" OR folder MATCHES "/gnuradio$"))
        execute_process(COMMAND rmdir "${folder}" RESULT_VARIABLE not_empty ERROR_QUIET)
        if(not_empty)
            break()
        endif()
        get_filename_component(folder "${folder}" DIRECTORY)
    endwhile()
endforeach()
