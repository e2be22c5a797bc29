find_package(pybind11 CONFIG REQUIRED)

set(staged ${UD_CDMA_STAGE}/gnuradio/ud_cdma)

file(GLOB sources CONFIGURE_DEPENDS ud_cdma/bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${sources})
target_link_libraries(_native PRIVATE gnuradio-ud_cdma)
target_compile_options(_native PRIVATE -O1) # glue: quicker to build, no slower to run
file(RELATIVE_PATH to_library ${CMAKE_INSTALL_PREFIX}/${GR_PYTHON_DIR}/gnuradio/ud_cdma
     ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${staged}
                      INSTALL_RPATH "$ORIGIN/${to_library}")

# Links, so that an edit to the Python source needs no build.
file(MAKE_DIRECTORY ${staged})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/ud_cdma ud_cdma/*)
list(REMOVE_ITEM entries bindings __pycache__)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/ud_cdma/${entry} ${staged}/${entry} SYMBOLIC)
endforeach()
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/ud_cdma_launcher ${UD_CDMA_STAGE}/ud_cdma_launcher SYMBOLIC)

set(UD_CDMA_PYTHON ${PYTHON_EXECUTABLE})
configure_file(${PROJECT_SOURCE_DIR}/cmake/ud-cdma.in ud-cdma @ONLY)

install(TARGETS _native DESTINATION ${GR_PYTHON_DIR}/gnuradio/ud_cdma)
install(DIRECTORY ud_cdma DESTINATION ${GR_PYTHON_DIR}/gnuradio
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ud_cdma_launcher DESTINATION ${GR_PYTHON_DIR} PATTERN __pycache__ EXCLUDE)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/ud-cdma TYPE BIN)
