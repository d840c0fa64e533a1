# Also installed with the CMake package, since a program that links the static library links these too.
find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)
find_package(OpenSSL REQUIRED COMPONENTS Crypto)
find_package(pugixml REQUIRED)
find_package(TBB REQUIRED)
find_package(TIFF REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(ZLIB REQUIRED)
find_library(ASPERITY_FFTW_THREADS fftw3_threads REQUIRED)  # holds the planner's lock
# Debian ships the CMake package of OpenCV only with all modules.
find_library(ASPERITY_OPENCV_CORE opencv_core REQUIRED)
find_library(ASPERITY_OPENCV_IMGPROC opencv_imgproc REQUIRED)
pkg_check_modules(ASPERITY_CAIRO REQUIRED IMPORTED_TARGET cairo)
pkg_check_modules(ASPERITY_FFTW REQUIRED IMPORTED_TARGET fftw3)
pkg_check_modules(ASPERITY_HWY REQUIRED IMPORTED_TARGET libhwy libhwy-contrib)
pkg_check_modules(ASPERITY_PANGO REQUIRED IMPORTED_TARGET pangocairo)
pkg_check_modules(ASPERITY_FONTCONFIG REQUIRED IMPORTED_TARGET fontconfig)
pkg_check_modules(ASPERITY_XLSXWRITER REQUIRED IMPORTED_TARGET xlsxwriter)
pkg_check_modules(ASPERITY_ZIP REQUIRED IMPORTED_TARGET libzip)
pkg_check_modules(ASPERITY_ZSTD REQUIRED IMPORTED_TARGET libzstd)

set(ASPERITY_DEPENDENCIES
    fmt::fmt OpenSSL::Crypto pugixml::pugixml TBB::tbb TIFF::TIFF tomlplusplus::tomlplusplus ZLIB::ZLIB
    PkgConfig::ASPERITY_CAIRO ${ASPERITY_FFTW_THREADS} PkgConfig::ASPERITY_FFTW PkgConfig::ASPERITY_HWY
    PkgConfig::ASPERITY_XLSXWRITER PkgConfig::ASPERITY_ZIP PkgConfig::ASPERITY_ZSTD ${ASPERITY_OPENCV_IMGPROC}
    ${ASPERITY_OPENCV_CORE} PkgConfig::ASPERITY_PANGO PkgConfig::ASPERITY_FONTCONFIG ${CMAKE_DL_LIBS})
