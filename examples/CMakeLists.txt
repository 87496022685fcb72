cmake_minimum_required(VERSION 3.18...4.0)
project(photonsync_examples LANGUAGES C CXX)

find_package(photonsync 0.2 REQUIRED)

add_executable(find_frames find_frames.c)
target_link_libraries(find_frames PRIVATE photonsync::core)

add_executable(design_preamble design_preamble.c)
target_link_libraries(design_preamble PRIVATE photonsync::core photonsync::embedded)

add_executable(sweep_alpha sweep_alpha.cpp)
target_link_libraries(sweep_alpha PRIVATE photonsync::core)
