# SPDX-License-Identifier: GPL-3.0-or-later
# A user's project: it knows the library only through find_package.
cmake_minimum_required(VERSION 3.18)
project(round_trip)

find_package(gnuradio-ud_cdma REQUIRED)
add_executable(round_trip round_trip.cc)
target_link_libraries(round_trip gnuradio::gnuradio-ud_cdma)
