# The C example, on an installed library.
cmake_minimum_required(VERSION 3.13)
project(mask-audio C)
find_package(kaldi-voicing CONFIG REQUIRED)
add_executable(mask_audio mask_audio.c)
target_link_libraries(mask_audio PRIVATE kaldi-voicing::kaldi-voicing)
