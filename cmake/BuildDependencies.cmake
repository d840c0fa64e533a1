# Headers, and what only the programs link. A program that uses the library needs none of these.
find_package(Boost 1.74 REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(FastFloat REQUIRED)
find_package(nanoflann REQUIRED)
find_package(nlohmann_json REQUIRED)
find_path(ASPERITY_OPENCV_HEADERS opencv2/imgproc.hpp PATH_SUFFIXES opencv4 REQUIRED)
pkg_check_modules(ASPERITY_HDF5 REQUIRED IMPORTED_TARGET hdf5)
