#include "addon.h"

#include <sys/file.h>

// flock(fd, operation)
static napi_value call_flock(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  int32_t fd, operation;
  if (!int_argument(env, argv[0], &fd) || !int_argument(env, argv[1], &operation)) return NULL;
  return syscall_result(env, "flock", flock(fd, operation));
}

void export_file_lock(napi_env env, napi_value exports) {
  export_function(env, exports, "flock", call_flock);
}
