#include "addon.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

// Node exports this from libuv. The Node-API headers do not declare it.
char *uv_err_name_r(int error, char *buffer, size_t size);

static bool expected(napi_env env, const char *message) {
  napi_throw_type_error(env, "ERR_INVALID_ARG_TYPE", message);
  return false;
}

static napi_value string_value(napi_env env, const char *text) {
  napi_value value;
  napi_create_string_utf8(env, text, NAPI_AUTO_LENGTH, &value);
  return value;
}

bool int_argument(napi_env env, napi_value value, int32_t *result) {
  return napi_get_value_int32(env, value, result) == napi_ok || expected(env, "expected a number");
}

bool path_argument(napi_env env, napi_value value, char result[PATH_MAX]) {
  size_t length;
  bool fits = napi_get_value_string_utf8(env, value, NULL, 0, &length) == napi_ok &&
              napi_get_value_string_utf8(env, value, result, PATH_MAX, NULL) == napi_ok &&
              strlen(result) == length;
  return fits || expected(env, "expected a path within PATH_MAX, without NUL bytes");
}

static size_t element_size(napi_typedarray_type type) {
  switch (type) {
  case napi_int16_array:
  case napi_uint16_array:
    return 2;
  case napi_int32_array:
  case napi_uint32_array:
  case napi_float32_array:
    return 4;
  case napi_float64_array:
  case napi_bigint64_array:
  case napi_biguint64_array:
    return 8;
  default:
    return 1;
  }
}

bool bytes_argument(napi_env env, napi_value value, void **data, size_t *size) {
  napi_typedarray_type type;
  size_t length;
  if (napi_get_typedarray_info(env, value, &type, &length, data, NULL, NULL) != napi_ok)
    return expected(env, "expected a typed array");
  *size = length * element_size(type);
  return true;
}

napi_value int_value(napi_env env, int32_t value) {
  napi_value result;
  napi_create_int32(env, value, &result);
  return result;
}

napi_value throw_errno(napi_env env, const char *syscall) {
  int number = errno;
  char code[64], message[256];
  uv_err_name_r(-number, code, sizeof code);
  snprintf(message, sizeof message, "%s: %s, %s", code, strerror(number), syscall);

  napi_value error;
  napi_create_error(env, string_value(env, code), string_value(env, message), &error);
  napi_set_named_property(env, error, "errno", int_value(env, -number));
  napi_set_named_property(env, error, "syscall", string_value(env, syscall));
  napi_throw(env, error);
  return NULL;
}

napi_value syscall_result(napi_env env, const char *syscall, long result) {
  return result < 0 ? throw_errno(env, syscall) : int_value(env, result);
}

void export_function(napi_env env, napi_value exports, const char *name, napi_callback function) {
  napi_value value;
  napi_create_function(env, name, NAPI_AUTO_LENGTH, function, NULL, &value);
  napi_set_named_property(env, exports, name, value);
}
