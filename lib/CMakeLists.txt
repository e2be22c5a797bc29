add_subdirectory(core)

file(GLOB sources CONFIGURE_DEPENDS blocks/*.cc)
add_library(gnuradio-ud_cdma SHARED ${sources})
target_link_libraries(gnuradio-ud_cdma PUBLIC gnuradio::gnuradio-runtime PRIVATE ud_cdma_core)
target_include_directories(gnuradio-ud_cdma PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           PRIVATE .)
set_target_properties(gnuradio-ud_cdma PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

install(TARGETS gnuradio-ud_cdma)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE)
