# Also installed with the CMake package, since a program that links the static library links these too.
find_package(PkgConfig REQUIRED)
find_package(Boost 1.74 REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(FastFloat REQUIRED)
find_package(fmt REQUIRED)
find_package(nanoflann REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenSSL REQUIRED COMPONENTS Crypto)
find_package(pugixml REQUIRED)
find_package(TBB REQUIRED)
find_package(TIFF REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(ASPERITY_CAIRO REQUIRED IMPORTED_TARGET cairo)
pkg_check_modules(ASPERITY_FFTW REQUIRED IMPORTED_TARGET fftw3)
pkg_check_modules(ASPERITY_HDF5 REQUIRED IMPORTED_TARGET hdf5)
pkg_check_modules(ASPERITY_HWY REQUIRED IMPORTED_TARGET libhwy libhwy-contrib)
pkg_check_modules(ASPERITY_XLSXWRITER REQUIRED IMPORTED_TARGET xlsxwriter)
pkg_check_modules(ASPERITY_ZIP REQUIRED IMPORTED_TARGET libzip)

set(ASPERITY_DEPENDENCIES
    Boost::headers CLI11::CLI11 Eigen3::Eigen FastFloat::fast_float fmt::fmt nanoflann::nanoflann
    nlohmann_json::nlohmann_json OpenSSL::Crypto pugixml::pugixml TBB::tbb TIFF::TIFF tomlplusplus::tomlplusplus
    ZLIB::ZLIB PkgConfig::ASPERITY_CAIRO PkgConfig::ASPERITY_FFTW PkgConfig::ASPERITY_HDF5 PkgConfig::ASPERITY_HWY
    PkgConfig::ASPERITY_XLSXWRITER PkgConfig::ASPERITY_ZIP)
