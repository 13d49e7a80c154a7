// A cursor that knows the table it belongs to.
#pragma once

#include <node_api.h>

#include <vector>

struct Cursor {
  napi_ref table = nullptr;
  std::vector<char> page = std::vector<char>(4096);
};

// Ties the cursor, whose JavaScript object is `wrapper`, to its table.
void attach(napi_env env, Cursor& cursor, napi_value wrapper, napi_value table);
