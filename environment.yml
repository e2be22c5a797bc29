# conda env create -f environment.yml && conda activate ud-cdma && ./run demo
name: ud-cdma
channels: [conda-forge, nodefaults]
dependencies:
  - gnuradio=3.10.12 # whole: a flowgraph generated as C++ asks CMake for every component
  - qwt=6.3.0=*_0 # later builds are for Qt 6, and abort GNU Radio's Qt 5 plots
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
  - cloudpickle
  - matplotlib-base
  - pyzmq
  - scipy
  - soapysdr
  - tqdm
  # To test
  - gtest
  - hypothesis
  - ipykernel
  - nbclient
  - pandas
  - pytest
