#include "cursor.h"

void attach(napi_env env, Cursor& cursor, napi_value /*wrapper*/, napi_value table) {
  // The bug: a strong reference is a root. Once the table holds its cursor, neither can be collected.
  napi_create_reference(env, table, 1, &cursor.table);
}
