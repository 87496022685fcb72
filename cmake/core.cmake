file(GLOB_RECURSE photonsync_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/cpp/src/*.cpp)
list(FILTER photonsync_sources EXCLUDE REGEX "\\.kernel\\.cpp$")
list(REMOVE_ITEM photonsync_sources ${photonsync_embedded_sources})
if(photonsync_in_wheel AND NOT PHOTONSYNC_TESTS)
  # The extension does not call the C interface.
  list(FILTER photonsync_sources EXCLUDE REGEX "/cpp/src/c/[^/]*$")
endif()

if(PHOTONSYNC_PYTHON)
  add_library(photonsync_core STATIC ${photonsync_sources})
else()
  add_library(photonsync_core ${photonsync_sources})
endif()
add_library(photonsync::core ALIAS photonsync_core)
photonsync_set_options(photonsync_core)
set_target_properties(
  photonsync_core
  PROPERTIES EXPORT_NAME core
             OUTPUT_NAME photonsync
             VERSION ${PROJECT_VERSION}
             SOVERSION ${PROJECT_VERSION_MAJOR}
             DEFINE_SYMBOL "" # static and shared builds compile alike
             WINDOWS_EXPORT_ALL_SYMBOLS ON)
target_include_directories(photonsync_core
                           PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>)
set_property(SOURCE ${PROJECT_SOURCE_DIR}/cpp/src/base/version.cpp
             PROPERTY COMPILE_DEFINITIONS PHOTONSYNC_VERSION="${PROJECT_VERSION}")

# Two units of about one size: the receiver and the rest. A file's private names must be unique in
# its unit.
set_target_properties(photonsync_core PROPERTIES UNITY_BUILD_MODE GROUP)
set(photonsync_receiver ${photonsync_sources})
list(FILTER photonsync_receiver INCLUDE REGEX "/cpp/src/receive/")
set_property(SOURCE ${photonsync_sources} PROPERTY UNITY_GROUP core)
set_property(SOURCE ${photonsync_receiver} PROPERTY UNITY_GROUP receive)
photonsync_compile_sooner(photonsync_core)

find_package(Threads REQUIRED)
target_link_libraries(photonsync_core PUBLIC Threads::Threads)

# A C compiler does not link the C++ runtime that the static library needs.
set(photonsync_runtime ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
list(FILTER photonsync_runtime INCLUDE REGEX "^(stdc\\+\\+|c\\+\\+|m)$")
if(NOT photonsync_top_level AND NOT photonsync_parent_has_cxx)
  target_link_libraries(photonsync_core PRIVATE ${photonsync_runtime})
endif()
