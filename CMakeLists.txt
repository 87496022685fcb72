cmake_minimum_required(VERSION 3.18...4.0)
# A project that adds this one as a subdirectory may know only C.
set(photonsync_parent_has_cxx ${CMAKE_CXX_COMPILER_LOADED})
project(photonsync VERSION 0.2.0 LANGUAGES CXX
        DESCRIPTION "Frame synchronization for photon-counting links")

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" photonsync_top_level)
string(COMPARE NOTEQUAL "${CMAKE_SYSTEM_NAME}" "Generic" photonsync_hosted)
string(COMPARE NOTEQUAL "${SKBUILD}" "" photonsync_in_wheel)

option(PHOTONSYNC_CORE "Build photonsync::core, which needs an operating system"
       ${photonsync_hosted})
option(PHOTONSYNC_INSTALL "Install the headers, libraries and packages" ${photonsync_top_level})
option(PHOTONSYNC_PYTHON "Build the Python extension, and install nothing else" ${photonsync_in_wheel})
option(PHOTONSYNC_TESTS "Build the C++ tests, which need doctest" OFF)
option(PHOTONSYNC_WERROR "Treat compiler warnings as errors" OFF)

if(photonsync_top_level AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

# Most of a file's compile time goes on the standard library and pybind11, so many files are
# compiled as one. Turn this off to rebuild one file at a time, as the dev preset does.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)
endif()

include(cmake/options.cmake)
include(cmake/embedded.cmake)
if(PHOTONSYNC_CORE)
  include(cmake/core.cmake)
  include(cmake/kernels.cmake)
endif()
if(PHOTONSYNC_PYTHON)
  include(cmake/python.cmake)
elseif(PHOTONSYNC_INSTALL)
  include(cmake/install.cmake)
endif()
if(PHOTONSYNC_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
