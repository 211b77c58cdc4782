#include "addon.h"

#include <sys/mount.h>

// mount(source, target, flags)
static napi_value call_mount(napi_env env, napi_callback_info info) {
  ARGUMENTS(3);
  char source[PATH_MAX], target[PATH_MAX];
  int32_t flags;
  if (!path_argument(env, argv[0], source) || !path_argument(env, argv[1], target) ||
      !int_argument(env, argv[2], &flags))
    return NULL;
  return syscall_result(env, "mount", mount(source, target, NULL, flags, NULL));
}

// umount(target, flags)
static napi_value call_umount(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  char target[PATH_MAX];
  int32_t flags;
  if (!path_argument(env, argv[0], target) || !int_argument(env, argv[1], &flags)) return NULL;
  return syscall_result(env, "umount", umount2(target, flags));
}

void export_mount(napi_env env, napi_value exports) {
  export_function(env, exports, "mount", call_mount);
  export_function(env, exports, "umount", call_umount);
}
