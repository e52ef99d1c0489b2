# The rules behind cdefer_target_sources. cdefer takes the target's flags from a compilation database of its own,
# because CMake writes one for some generators only, and that one names the outputs.

# The files that the build makes for the target, which its sources may include.
function(_cdefer_generated_files target result)
  get_property(files TARGET ${target} PROPERTY SOURCES)
  get_property(sets TARGET ${target} PROPERTY HEADER_SETS)
  foreach(set IN LISTS sets)
    get_property(headers TARGET ${target} PROPERTY HEADER_SET_${set})
    list(APPEND files ${headers})
  endforeach()
  string(GENEX_STRIP "${files}" files)
  get_property(source_dir TARGET ${target} PROPERTY SOURCE_DIR)
  get_property(binary_dir TARGET ${target} PROPERTY BINARY_DIR)
  set(found "")
  foreach(file IN LISTS files)
    foreach(base "${source_dir}" "${binary_dir}")
      get_filename_component(path "${file}" ABSOLUTE BASE_DIR "${base}")
      get_source_file_property(is_generated "${path}" TARGET_DIRECTORY ${target} GENERATED)
      get_source_file_property(input "${path}" TARGET_DIRECTORY ${target} CDEFER_INPUT)
      if(is_generated AND NOT input)
        list(APPEND found "${path}")
        break()
      endif()
    endforeach()
  endforeach()
  set(${result} "${found}" PARENT_SCOPE)
endfunction()

# The text that tells database.cmake what all sources of the target have in common.
function(_cdefer_describe_target target configurations result)
  get_property(folder TARGET ${target} PROPERTY SOURCE_DIR)
  get_property(binary_dir TARGET ${target} PROPERTY BINARY_DIR)
  get_property(target_flags TARGET ${target} PROPERTY COMPILE_FLAGS)
  set(text "set(directory [==[${binary_dir}]==])\nset(configuration [==[$<UPPER_CASE:$<CONFIG>>]==])\n")
  string(APPEND text "set(target_flags [==[${target_flags}]==])\n")
  set(variables CMAKE_C_COMPILER CMAKE_C_FLAGS CMAKE_SYSROOT CMAKE_CROSSCOMPILING CMAKE_C_IMPLICIT_INCLUDE_DIRECTORIES
                CMAKE_C_STANDARD_INCLUDE_DIRECTORIES MSVC)
  foreach(configuration IN LISTS configurations)
    string(TOUPPER "CMAKE_C_FLAGS_${configuration}" variable)
    list(APPEND variables "${variable}")
  endforeach()
  foreach(variable IN LISTS variables)
    get_directory_property(value DIRECTORY "${folder}" DEFINITION ${variable})
    string(APPEND text "set(${variable} [==[${value}]==])\n")
  endforeach()

  get_directory_property(includes_current DIRECTORY "${folder}" DEFINITION CMAKE_INCLUDE_CURRENT_DIR)
  if(includes_current)
    string(APPEND text "set(current_dirs [==[${binary_dir};${folder}]==])\n")
  endif()
  foreach(property INCLUDE_DIRECTORIES COMPILE_DEFINITIONS COMPILE_OPTIONS)
    string(APPEND text "set(${property} [==[$<TARGET_PROPERTY:${target},${property}>]==])\n")
  endforeach()
  get_property(has_none TARGET ${target} PROPERTY DISABLE_PRECOMPILE_HEADERS)
  get_property(owner TARGET ${target} PROPERTY PRECOMPILE_HEADERS_REUSE_FROM)
  if(NOT owner)
    set(owner ${target})
  endif()
  if(NOT has_none)
    string(APPEND text "set(PRECOMPILE_HEADERS [==[$<TARGET_PROPERTY:${owner},PRECOMPILE_HEADERS>]==])\n")
  endif()
  set(${result} "${text}" PARENT_SCOPE)
endfunction()

# Gives an output the properties of its input. The result is the text that tells database.cmake of them.
function(_cdefer_adopt_source target input output result)
  # The output is in another folder, so its quoted includes need the input's. With -I that would hide <time.h>.
  # cdefer's stddefer.h comes last, after any that the project has.
  get_filename_component(input_dir "${input}" DIRECTORY)
  if(CMAKE_C_COMPILER_ID MATCHES "^(GNU|Intel|IntelLLVM)$|Clang$" AND NOT MSVC)
    set(added_COMPILE_OPTIONS "-iquote${input_dir}" "-idirafter${CDEFER_INCLUDE_DIR}")
  else()
    set_property(TARGET ${target} APPEND PROPERTY INCLUDE_DIRECTORIES "${CDEFER_INCLUDE_DIR}")
    if(CMAKE_C_COMPILER_ID STREQUAL "Clang")
      set(added_COMPILE_OPTIONS "/clang:-iquote${input_dir}")
    else()
      set(added_INCLUDE_DIRECTORIES "${input_dir}")
    endif()
  endif()

  set(text "add_command([==[${input}]==]")
  foreach(property INCLUDE_DIRECTORIES COMPILE_DEFINITIONS COMPILE_OPTIONS COMPILE_FLAGS SKIP_PRECOMPILE_HEADERS)
    get_property(value SOURCE "${input}" TARGET_DIRECTORY ${target} PROPERTY ${property})
    foreach(part value added_${property})
      if(NOT "${${part}}" STREQUAL "")
        set_property(SOURCE "${output}" TARGET_DIRECTORY ${target} APPEND PROPERTY ${property} "${${part}}")
      endif()
    endforeach()
    get_property(value SOURCE "${output}" TARGET_DIRECTORY ${target} PROPERTY ${property})
    string(APPEND text " [==[${value}]==]")
  endforeach()
  set(${result} "${text})\n" PARENT_SCOPE)
endfunction()

# Makes `helper` wait for what the target waits for.
function(_cdefer_share_dependencies target helper)
  get_property(added TARGET ${target} PROPERTY MANUALLY_ADDED_DEPENDENCIES)
  get_property(linked TARGET ${target} PROPERTY LINK_LIBRARIES)
  foreach(dependency IN LISTS added linked)
    if(TARGET "${dependency}" AND NOT dependency MATCHES "^cdefer_[0-9a-f]+$")
      add_dependencies(${helper} "${dependency}")
    endif()
  endforeach()
endfunction()

function(_cdefer_add_rules target group)
  get_property(outputs GLOBAL PROPERTY _cdefer_outputs_${group})
  get_property(home TARGET ${target} PROPERTY SOURCE_DIR)
  _cdefer_generated_files(${target} generated)
  if(NOT home STREQUAL CMAKE_CURRENT_SOURCE_DIR)
    if(generated)
      message(FATAL_ERROR "cdefer cannot wait for ${generated} from here; call cdefer_target_sources(${target}) in ${home}")
    endif()
    add_custom_target(cdefer_${group} DEPENDS ${outputs})
    add_dependencies(${target} cdefer_${group})
    cmake_language(EVAL CODE "cmake_language(DEFER DIRECTORY [[${CMAKE_SOURCE_DIR}]]
                              CALL _cdefer_share_dependencies [[${target}]] cdefer_${group})")
  endif()

  get_property(is_multi_config GLOBAL PROPERTY GENERATOR_IS_MULTI_CONFIG)
  if(is_multi_config)
    set(configurations "${CMAKE_CONFIGURATION_TYPES}")
  else()
    set(configurations "${CMAKE_BUILD_TYPE}")
  endif()
  _cdefer_describe_target(${target} "${configurations}" description)
  set(folder "${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/${target}.cdefer")
  set(database "${folder}/compile_commands.json")

  set(warnings "")
  foreach(output IN LISTS outputs)
    if(NOT output MATCHES "\\.c$")
      # Each command sees one file, and cannot know that a header has a rule too.
      set(warnings -Wno-included-defer)
    endif()
  endforeach()
  foreach(output IN LISTS outputs)
    get_property(input SOURCE "${output}" TARGET_DIRECTORY ${target} PROPERTY CDEFER_INPUT)
    get_property(options SOURCE "${output}" TARGET_DIRECTORY ${target} PROPERTY CDEFER_OPTIONS)
    get_property(awaited SOURCE "${input}" TARGET_DIRECTORY ${target} PROPERTY OBJECT_DEPENDS)
    _cdefer_adopt_source(${target} "${input}" "${output}" command)
    string(APPEND description "${command}")
    get_filename_component(output_dir "${output}" DIRECTORY)
    file(RELATIVE_PATH name "${CMAKE_SOURCE_DIR}" "${input}")
    add_custom_command(
      OUTPUT "${output}"
      COMMAND "${CMAKE_COMMAND}" -E make_directory "${output_dir}"
      COMMAND ${CDEFER_COMMAND} "${input}" -o "${output}" -p "${database}" --depfile "${output}.d" --depend-on-missing
              ${warnings} ${options}
      DEPENDS "${input}" "${database}" ${generated} ${awaited}
      DEPFILE "${output}.d"
      COMMENT "Transpiling ${name}"
      COMMAND_EXPAND_LISTS VERBATIM)
  endforeach()

  # One output serves every configuration, so the database has the commands of all.
  file(GENERATE OUTPUT "${folder}/flags-$<CONFIG>.cmake" CONTENT "${description}" CONDITION "$<COMPILE_LANGUAGE:C>"
       TARGET ${target})
  set(descriptions "${folder}/flags-.cmake")
  if(configurations)
    list(TRANSFORM configurations REPLACE "(.+)" "${folder}/flags-\\1.cmake" OUTPUT_VARIABLE descriptions)
  endif()
  set(script "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/database.cmake")
  add_custom_command(
    OUTPUT "${database}"
    COMMAND "${CMAKE_COMMAND}" "-DDATABASE=${database}" "-DCONFIGURATIONS=$<JOIN:${configurations},$<COMMA>>" -P "${script}"
    DEPENDS ${descriptions} "${script}"
    COMMENT "Collecting the flags of ${target} for cdefer"
    VERBATIM)
endfunction()
