# A project that uses the installed library, from C and from C++.
cmake_minimum_required(VERSION 3.18)
project(user LANGUAGES C CXX)
find_package(hdrcodec REQUIRED)
find_package(Threads REQUIRED)
add_executable(calls calls.c)
add_executable(describe describe.cpp)
target_link_libraries(calls hdrcodec::hdrcodec Threads::Threads)
target_link_libraries(describe hdrcodec::hdrcodec)
