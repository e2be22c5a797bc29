# SPDX-License-Identifier: GPL-3.0-or-later
set(staged ${UD_CDMA_STAGE}/gnuradio/ud_cdma)
set(installed ${UD_CDMA_PYTHON_DIR}/gnuradio/ud_cdma)

function(add_bindings name library)
    pybind11_add_module(${name} NO_EXTRAS ${ARGN})
    target_link_libraries(${name} PRIVATE ${library})
    target_compile_options(${name} PRIVATE -O1) # glue: quicker to build, no slower to run
    target_compile_definitions(${name} PRIVATE ${UD_CDMA_PYBIND11_TAG})
    path_between(to_library ${installed} ${UD_CDMA_LIBRARY_DIR})
    set_target_properties(${name} PROPERTIES
        UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 3 # so pybind11 is read less often
        LIBRARY_OUTPUT_DIRECTORY ${staged} INSTALL_RPATH "$ORIGIN/${to_library}")
    install(TARGETS ${name} DESTINATION ${installed})
endfunction()

file(GLOB sources CONFIGURE_DEPENDS ud_cdma/bindings/*.cc)
list(FILTER sources EXCLUDE REGEX "/blocks\\.cc$")
add_bindings(_native gnuradio-ud_cdma-core ${sources})
if(with_blocks)
    add_bindings(_native_blocks gnuradio-ud_cdma ud_cdma/bindings/blocks.cc)
endif()

# Links, so that an edit to the Python source needs no build.
file(MAKE_DIRECTORY ${staged} ${UD_CDMA_STAGE}/share/gnuradio/grc)
file(GLOB old_links ${staged}/*)
foreach(link ${old_links})
    if(NOT EXISTS ${link}) # its source is gone
        file(REMOVE ${link})
    endif()
endforeach()
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/ud_cdma ud_cdma/*)
list(REMOVE_ITEM entries bindings __pycache__)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/ud_cdma/${entry} ${staged}/${entry} SYMBOLIC)
endforeach()
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/ud_cdma_launcher ${UD_CDMA_STAGE}/ud_cdma_launcher SYMBOLIC)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/grc ${UD_CDMA_STAGE}/share/gnuradio/grc/blocks SYMBOLIC)

install(DIRECTORY ud_cdma/ DESTINATION ${installed}
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ud_cdma_launcher DESTINATION ${UD_CDMA_PYTHON_DIR} PATTERN __pycache__ EXCLUDE)

if(SKBUILD_STATE STREQUAL "editable") # pip install -e: only a pointer to the links above
    file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/ud_cdma.pth "${UD_CDMA_STAGE}\n")
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/ud_cdma.pth DESTINATION . COMPONENT editable)
elseif(NOT SKBUILD) # pip writes its own script
    set(UD_CDMA_PYTHON ${PYTHON_EXECUTABLE})
    path_between(UD_CDMA_TO_PACKAGES ${CMAKE_INSTALL_BINDIR} ${UD_CDMA_PYTHON_DIR})
    configure_file(${PROJECT_SOURCE_DIR}/cmake/ud-cdma.in ud-cdma @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/ud-cdma TYPE BIN)
endif()
