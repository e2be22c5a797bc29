cmake_minimum_required(VERSION 3.18)
project(released)

find_package(gnuradio-ud_cdma REQUIRED)
add_executable(released released.cc)
target_link_libraries(released gnuradio::gnuradio-ud_cdma)
