# The targets have a file of another name, because it includes every file that starts with its own.
include("${CMAKE_CURRENT_LIST_DIR}/frontend-targets.cmake")
