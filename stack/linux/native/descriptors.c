// Passes open descriptors between processes, in datagrams to abstract Unix addresses.
#include "addon.h"

#include <errno.h>
#include <stddef.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define MAX_DESCRIPTORS 253 // SCM_MAX_FD

union control {
  struct cmsghdr header;
  char room[CMSG_SPACE(MAX_DESCRIPTORS * sizeof(int))];
};

static bool bounded_bytes(napi_env env, napi_value value, size_t most, void **data, size_t *size) {
  if (!bytes_argument(env, value, data, size)) return false;
  if (*size > most) napi_throw_range_error(env, "ERR_OUT_OF_RANGE", "the argument is too long");
  return *size <= most;
}

// Opens a socket, and binds or connects it to the abstract address `name`.
static int socket_at(napi_env env, napi_value name, bool is_ours) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  void *text;
  size_t size;
  if (!bounded_bytes(env, name, sizeof address.sun_path - 1, &text, &size)) return -1;
  memcpy(address.sun_path + 1, text, size);
  socklen_t length = offsetof(struct sockaddr_un, sun_path) + 1 + size;
  int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (fd >= 0 && (is_ours ? bind : connect)(fd, (struct sockaddr *)&address, length) == 0) return fd;
  throw_errno(env, fd < 0 ? "socket" : is_ours ? "bind" : "connect");
  if (fd >= 0) close(fd);
  return -1;
}

// (name) -> fd
static napi_value open_mailbox(napi_env env, napi_callback_info info) {
  ARGUMENTS(1);
  int fd = socket_at(env, argv[0], true);
  return fd < 0 ? NULL : int_value(env, fd);
}

// (name, descriptors)
static napi_value post_descriptors(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  void *descriptors;
  size_t size;
  if (!bounded_bytes(env, argv[1], MAX_DESCRIPTORS * sizeof(int), &descriptors, &size)) return NULL;
  int fd = socket_at(env, argv[0], false);
  if (fd < 0) return NULL;

  union control control = {
      .header = {.cmsg_len = CMSG_LEN(size), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS}};
  memcpy(CMSG_DATA(&control.header), descriptors, size);
  struct msghdr message = {.msg_control = &control, .msg_controllen = CMSG_SPACE(size)};
  if (sendmsg(fd, &message, 0) < 0) throw_errno(env, "sendmsg");
  close(fd);
  return NULL;
}

// (fd, room) -> how many descriptors it has put in `room`. It never waits.
static napi_value collect_descriptors(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  int32_t fd;
  void *room;
  size_t size;
  if (!int_argument(env, argv[0], &fd) ||
      !bounded_bytes(env, argv[1], MAX_DESCRIPTORS * sizeof(int), &room, &size))
    return NULL;

  union control control;
  struct msghdr message = {.msg_control = &control, .msg_controllen = CMSG_LEN(size)};
  if (recvmsg(fd, &message, MSG_CMSG_CLOEXEC) < 0) return throw_errno(env, "recvmsg");
  size = CMSG_FIRSTHDR(&message) ? control.header.cmsg_len - CMSG_LEN(0) : 0;
  memcpy(room, CMSG_DATA(&control.header), size);
  return int_value(env, size / sizeof(int));
}

void export_descriptors(napi_env env, napi_value exports) {
  export_function(env, exports, "openMailbox", open_mailbox);
  export_function(env, exports, "postDescriptors", post_descriptors);
  export_function(env, exports, "collectDescriptors", collect_descriptors);
}
