# Links the library that PYTGP_LAPACK names, in place of SciPy's.
if(PYTGP_LAPACK STREQUAL "OpenBLAS")
  find_library(openblas_library openblas REQUIRED)
  set(lapack_libraries ${openblas_library})
elseif(PYTGP_LAPACK STREQUAL "ATLAS")
  # By ATLAS's own names: plain liblapack and libblas may stand for another library.
  find_library(atlas_lapack NAMES satlas lapack_atlas PATH_SUFFIXES atlas REQUIRED)
  find_library(atlas_blas NAMES satlas f77blas PATH_SUFFIXES atlas REQUIRED)
  set(lapack_libraries ${atlas_lapack} ${atlas_blas})
else()
  message(FATAL_ERROR "PYTGP_LAPACK must be SciPy, OpenBLAS or ATLAS, not ${PYTGP_LAPACK}")
endif()

target_sources(_core PRIVATE cpp/linalg/linked_lapack.cpp)
target_compile_definitions(_core PRIVATE PYTGP_LINKED_LAPACK)
target_link_libraries(_core PRIVATE ${lapack_libraries})
