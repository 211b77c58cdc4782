#include "addon.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

// unixConnect(path, timeoutSeconds) -> fd
// The socket blocks. Connecting, reading and writing each fail with EAGAIN after the timeout.
static napi_value unix_connect(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  char path[PATH_MAX];
  int32_t seconds;
  if (!path_argument(env, argv[0], path) || !int_argument(env, argv[1], &seconds)) return NULL;

  struct sockaddr_un address = {.sun_family = AF_UNIX};
  if (strlen(path) >= sizeof address.sun_path) {
    errno = ENAMETOOLONG;
    return throw_errno(env, "connect");
  }
  strcpy(address.sun_path, path);

  int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (fd < 0) return throw_errno(env, "socket");
  struct timeval timeout = {.tv_sec = seconds};
  if (setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) == 0 &&
      setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) == 0 &&
      connect(fd, (struct sockaddr *)&address, sizeof address) == 0)
    return int_value(env, fd);
  throw_errno(env, "connect");
  close(fd);
  return NULL;
}

void export_unix_socket(napi_env env, napi_value exports) {
  export_function(env, exports, "unixConnect", unix_connect);
}
