// Tells the event loop when a descriptor that Node cannot wrap has something new to read.
// Node-API offers no polling, so a small thread waits on the descriptor.
#include "addon.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

struct watch {
  int epoll_fd;
  int stop_fd;
  bool started;
  pthread_t thread;
  napi_threadsafe_function callback;
};

static void *wait_for_input(void *argument) {
  struct watch *watch = argument;
  struct epoll_event event;
  while (TEMP_FAILURE_RETRY(epoll_wait(watch->epoll_fd, &event, 1, -1)) == 1 &&
         event.data.fd != watch->stop_fd) {
    // A full queue is no loss: the call that is already waiting will read this input too.
    if (napi_call_threadsafe_function(watch->callback, NULL, napi_tsfn_nonblocking) == napi_closing)
      break;
  }
  return NULL;
}

// Runs after `unwatch`, or when the JavaScript thread ends.
static void finalize(napi_env env, void *data, void *hint) {
  (void)env, (void)hint;
  struct watch *watch = data;
  if (watch->started) {
    eventfd_write(watch->stop_fd, 1);
    pthread_join(watch->thread, NULL);
  }
  if (watch->epoll_fd >= 0) close(watch->epoll_fd);
  if (watch->stop_fd >= 0) close(watch->stop_fd);
  free(watch);
}

static int add(struct watch *watch, int fd) {
  struct epoll_event event = {.events = EPOLLIN | EPOLLET, .data.fd = fd};
  return epoll_ctl(watch->epoll_fd, EPOLL_CTL_ADD, fd, &event);
}

// Returns the name of the call that failed, or NULL.
static const char *start(struct watch *watch, int fd) {
  if ((watch->epoll_fd = epoll_create1(EPOLL_CLOEXEC)) < 0) return "epoll_create1";
  if ((watch->stop_fd = eventfd(0, EFD_CLOEXEC)) < 0) return "eventfd";
  if (add(watch, watch->stop_fd) < 0 || add(watch, fd) < 0) return "epoll_ctl";
  if ((errno = pthread_create(&watch->thread, NULL, wait_for_input, watch))) return "pthread_create";
  watch->started = true;
  return NULL;
}

static napi_value unwatch(napi_env env, napi_callback_info info) {
  void *watch;
  napi_get_cb_info(env, info, NULL, NULL, NULL, &watch);
  napi_release_threadsafe_function(((struct watch *)watch)->callback, napi_tsfn_abort);
  return NULL;
}

// watchReadable(fd, callback) -> unwatch, to be called at most once
// Edge-triggered: the callback must read until nothing is left.
static napi_value watch_readable(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  int32_t fd;
  if (!int_argument(env, argv[0], &fd)) return NULL;

  struct watch *watch = malloc(sizeof *watch);
  if (!watch) return throw_errno(env, "malloc");
  *watch = (struct watch){.epoll_fd = -1, .stop_fd = -1};
  napi_value name, result;
  napi_create_string_utf8(env, "watchReadable", NAPI_AUTO_LENGTH, &name);
  if (napi_create_threadsafe_function(env, argv[1], NULL, name, 1, 1, watch, finalize, NULL, NULL,
                                      &watch->callback) != napi_ok) {
    free(watch);
    napi_throw_type_error(env, "ERR_INVALID_ARG_TYPE", "expected a function");
    return NULL;
  }

  const char *failed = start(watch, fd);
  if (failed) {
    throw_errno(env, failed);
    napi_release_threadsafe_function(watch->callback, napi_tsfn_abort);
    return NULL;
  }
  napi_create_function(env, "unwatch", NAPI_AUTO_LENGTH, unwatch, watch, &result);
  return result;
}

void export_readiness(napi_env env, napi_value exports) {
  export_function(env, exports, "watchReadable", watch_readable);
}
