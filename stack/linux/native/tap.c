// Tap devices, whose frames come and go behind a virtio offload header.
#include "addon.h"

#include <fcntl.h>
#include <linux/if.h>
#include <linux/if_tun.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

// (name) -> fd, which never blocks. The device is made in the calling thread's network namespace,
// unless a persistent one is there.
static napi_value open_tap(napi_env env, napi_callback_info info) {
  ARGUMENTS(1);
  char name[PATH_MAX];
  if (!path_argument(env, argv[0], name)) return NULL;
  struct ifreq request = {.ifr_flags = IFF_TAP | IFF_NO_PI | IFF_VNET_HDR};
  memcpy(request.ifr_name, name, strnlen(name, IFNAMSIZ - 1));

  int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
  if (fd < 0) return throw_errno(env, "open");
  // A persistent tap remembers the header size of its last user.
  if (ioctl(fd, TUNSETIFF, &request) < 0 || ioctl(fd, TUNSETVNETHDRSZ, &(int){10}) < 0 ||
      ioctl(fd, TUNSETOFFLOAD, TUN_F_CSUM | TUN_F_TSO4 | TUN_F_TSO6 | TUN_F_TSO_ECN) < 0) {
    throw_errno(env, "ioctl");
    close(fd);
    return NULL;
  }
  return int_value(env, fd);
}

void export_tap(napi_env env, napi_value exports) {
  export_function(env, exports, "openTap", open_tap);
}
