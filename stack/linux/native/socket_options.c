// Options that belong to the calling thread's network namespace, and not to one socket.
#include "addon.h"

#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

typedef struct {
  int32_t family, level, name;
  void *value;
  size_t size;
} Option;

static bool option_arguments(napi_env env, napi_value *argv, Option *option) {
  return int_argument(env, argv[0], &option->family) &&
         int_argument(env, argv[1], &option->level) && int_argument(env, argv[2], &option->name) &&
         bytes_argument(env, argv[3], &option->value, &option->size);
}

// getSocketOption(family, level, name, value)
static napi_value get_socket_option(napi_env env, napi_callback_info info) {
  ARGUMENTS(4);
  Option option;
  if (!option_arguments(env, argv, &option)) return NULL;
  int fd = socket(option.family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (fd < 0) return throw_errno(env, "socket");
  int status = getsockopt(fd, option.level, option.name, option.value, &(socklen_t){option.size});
  napi_value result = syscall_result(env, "getsockopt", status);
  close(fd);
  return result;
}

// setSocketOption(family, level, name, value, pointerOffset, pointee)
// Unless `pointerOffset` is negative, the value holds the address of `pointee` there.
static napi_value set_socket_option(napi_env env, napi_callback_info info) {
  ARGUMENTS(6);
  Option option;
  int32_t offset;
  if (!option_arguments(env, argv, &option) || !int_argument(env, argv[4], &offset)) return NULL;
  if (offset >= 0) {
    void *pointee;
    if (!bytes_argument(env, argv[5], &pointee, &(size_t){0})) return NULL;
    if (offset + sizeof pointee > option.size) {
      napi_throw_range_error(env, NULL, "the pointer lies beyond the value");
      return NULL;
    }
    memcpy((char *)option.value + offset, &pointee, sizeof pointee);
  }
  int fd = socket(option.family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (fd < 0) return throw_errno(env, "socket");
  int status = setsockopt(fd, option.level, option.name, option.value, option.size);
  napi_value result = syscall_result(env, "setsockopt", status);
  close(fd);
  return result;
}

void export_socket_options(napi_env env, napi_value exports) {
  export_function(env, exports, "getSocketOption", get_socket_option);
  export_function(env, exports, "setSocketOption", set_socket_option);
}
