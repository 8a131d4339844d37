cmake_minimum_required(VERSION 3.26)
project(submin LANGUAGES CXX)

option(SUBMIN_WERROR "Turn on compiler warnings, and treat them as errors" OFF)
option(SUBMIN_CHECKS "Check the algorithms' invariants at run time (slow)" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()

# SKBUILD_SABI_COMPONENT is set when the wheel is tagged abi3, which is from Python 3.12.
find_package(Python 3.11 REQUIRED
  COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
# NOMINSIZE keeps -O3: nanobind's default of -Os would also apply to the solvers' inner loops.
nanobind_add_module(_core STABLE_ABI NOMINSIZE NB_SUPPRESS_WARNINGS ${bindings})
target_include_directories(_core PRIVATE cpp)
target_link_libraries(_core PRIVATE Threads::Threads)

if(SUBMIN_WERROR)
  target_compile_options(_core PRIVATE -Wall -Wextra -Wshadow -Werror)
endif()
if(SUBMIN_CHECKS)
  target_compile_definitions(_core PRIVATE SUBMIN_CHECKS)
endif()

install(TARGETS _core LIBRARY DESTINATION submin)
