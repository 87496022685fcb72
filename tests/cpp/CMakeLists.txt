find_package(doctest REQUIRED)

# Each test file keeps its own helpers, whose names may recur.
set(CMAKE_UNITY_BUILD OFF)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(photonsync_tests ${sources})
photonsync_set_options(photonsync_tests)
target_compile_definitions(photonsync_tests PRIVATE DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_link_libraries(photonsync_tests PRIVATE photonsync::core photonsync::embedded
                                               doctest::doctest)
if(NOT MSVC)
  # The tests hold no hot loop, and optimizing their assertions is slow.
  target_compile_options(photonsync_tests PRIVATE -O0)
endif()

foreach(source IN LISTS sources)
  if(source MATCHES "/test_([a-z_]+)\\.cpp$")
    add_test(NAME ${CMAKE_MATCH_1}
             COMMAND photonsync_tests --source-file=*test_${CMAKE_MATCH_1}.cpp)
    set_tests_properties(${CMAKE_MATCH_1} PROPERTIES FAIL_REGULAR_EXPRESSION "test cases: +0 ")
  endif()
endforeach()

add_subdirectory(released)
