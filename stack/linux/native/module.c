#include "addon.h"

// Each job is one file, which defines `void export_<job>(napi_env env, napi_value exports)`.
#define EXPORT(job)                                                                                \
  void export_##job(napi_env, napi_value);                                                         \
  export_##job(env, exports)

NAPI_MODULE_INIT() {
  EXPORT(clock);
  EXPORT(descriptors);
  EXPORT(ethtool);
  EXPORT(file_lock);
  EXPORT(mapping);
  EXPORT(mount);
  EXPORT(namespace);
  EXPORT(netlink);
  EXPORT(packet_io);
  EXPORT(readiness);
  EXPORT(socket_options);
  EXPORT(socket_queue);
  EXPORT(tap);
  EXPORT(unix_socket);
  return exports;
}
