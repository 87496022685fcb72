set(PYBIND11_FINDPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB photonsync_bindings CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/cpp/bindings/*.cpp)
# NO_EXTRAS turns off link-time optimization, which could mix code of different instruction sets.
pybind11_add_module(_core NO_EXTRAS ${photonsync_bindings})
photonsync_set_options(_core)
photonsync_compile_sooner(_core)
set_target_properties(_core PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(_core PRIVATE photonsync::core photonsync::embedded)
if(NOT MSVC)
  # The bindings hold no hot loop, and are most of the time that an install takes.
  target_compile_options(_core PRIVATE -O1)
endif()
install(TARGETS _core DESTINATION photonsync)
