#include "addon.h"

#include <linux/sockios.h>
#include <net/if.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

// ethtool(linkName, command), in the calling thread's namespace
// The kernel answers in `command`, which the caller must have made large enough.
static napi_value call_ethtool(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  char name[PATH_MAX];
  void *command;
  size_t size;
  if (!path_argument(env, argv[0], name) || !bytes_argument(env, argv[1], &command, &size))
    return NULL;

  struct ifreq request = {.ifr_data = command};
  memcpy(request.ifr_name, name, strnlen(name, IFNAMSIZ - 1));
  int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (fd < 0) return throw_errno(env, "socket");
  napi_value result = syscall_result(env, "ioctl", ioctl(fd, SIOCETHTOOL, &request));
  close(fd);
  return result;
}

void export_ethtool(napi_env env, napi_value exports) {
  export_function(env, exports, "ethtool", call_ethtool);
}
