// Both calls affect the calling thread alone.
#include "addon.h"

#include <sched.h>

// setns(fd, type)
static napi_value call_setns(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  int32_t fd, type;
  if (!int_argument(env, argv[0], &fd) || !int_argument(env, argv[1], &type)) return NULL;
  return syscall_result(env, "setns", setns(fd, type));
}

// unshare(flags)
static napi_value call_unshare(napi_env env, napi_callback_info info) {
  ARGUMENTS(1);
  int32_t flags;
  if (!int_argument(env, argv[0], &flags)) return NULL;
  return syscall_result(env, "unshare", unshare(flags));
}

void export_namespace(napi_env env, napi_value exports) {
  export_function(env, exports, "setns", call_setns);
  export_function(env, exports, "unshare", call_unshare);
}
