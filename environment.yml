# conda env create -f environment.yml && conda activate ud-cdma && ./run demo
name: ud-cdma
channels: [conda-forge, nodefaults]
dependencies:
  - gnuradio-core=3.10.12
  - gnuradio-grc
  - gnuradio-qtgui
  - gnuradio-soapy
  # To build
  - c-compiler
  - cxx-compiler
  - cmake
  - make
  - pkg-config
  - libboost-devel
  - libhwy
  - pybind11 # the solver picks the one whose ABI GNU Radio has
  - pip
  # For ud-cdma
  - click
  - matplotlib-base
  - scipy
  - tqdm
  # To test
  - gtest
  - hypothesis
  - pytest
