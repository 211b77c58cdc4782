#include "addon.h"

#include <errno.h>
#include <linux/netlink.h>
#include <sys/socket.h>
#include <unistd.h>

static int enable(int fd, int option) {
  return setsockopt(fd, SOL_NETLINK, option, &(int){1}, sizeof(int));
}

// netlinkOpen(protocol, groups) -> fd
// Errors come with the kernel's explanation, and without a copy of the request.
static napi_value netlink_open(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  int32_t protocol, groups;
  if (!int_argument(env, argv[0], &protocol) || !int_argument(env, argv[1], &groups)) return NULL;

  int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, protocol);
  if (fd < 0) return throw_errno(env, "socket");
  struct sockaddr_nl address = {.nl_family = AF_NETLINK, .nl_groups = groups};
  const char *failed = NULL;
  if (enable(fd, NETLINK_EXT_ACK) < 0 || enable(fd, NETLINK_CAP_ACK) < 0) failed = "setsockopt";
  else if (bind(fd, (struct sockaddr *)&address, sizeof address) < 0) failed = "bind";
  if (!failed) return int_value(env, fd);
  throw_errno(env, failed);
  close(fd);
  return NULL;
}

// netlinkSend(fd, bytes)
static napi_value netlink_send(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  int32_t fd;
  void *data;
  size_t size;
  if (!int_argument(env, argv[0], &fd) || !bytes_argument(env, argv[1], &data, &size)) return NULL;
  return syscall_result(env, "send", TEMP_FAILURE_RETRY(send(fd, data, size, 0)));
}

// netlinkReceive(fd, buffer) -> the datagram's full length, or 0 if none is waiting
static napi_value netlink_receive(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  int32_t fd;
  void *data;
  size_t size;
  if (!int_argument(env, argv[0], &fd) || !bytes_argument(env, argv[1], &data, &size)) return NULL;
  ssize_t length = recv(fd, data, size, MSG_DONTWAIT | MSG_TRUNC);
  return syscall_result(env, "recv", length < 0 && errno == EAGAIN ? 0 : length);
}

void export_netlink(napi_env env, napi_value exports) {
  export_function(env, exports, "netlinkOpen", netlink_open);
  export_function(env, exports, "netlinkSend", netlink_send);
  export_function(env, exports, "netlinkReceive", netlink_receive);
}
