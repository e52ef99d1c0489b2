# Builds the same program both ways. A project needs only one of them.
cmake_minimum_required(VERSION 3.21)
project(words C)

find_program(CDEFER cdefer REQUIRED)
execute_process(COMMAND "${CDEFER}" --print-cmake-dir OUTPUT_VARIABLE cdefer_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
include("${cdefer_dir}/cdefer.cmake")

add_compile_options(-Wall -Wextra -Werror)

# Through the compiler wrapper.
add_executable(wrapped ../src/words.c)
cdefer_enable(wrapped)

# As a generating step.
add_executable(generated)
cdefer_target_sources(generated ../src/words.c)
