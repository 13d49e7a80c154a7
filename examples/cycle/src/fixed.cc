#include "cursor.h"

void attach(napi_env env, Cursor& cursor, napi_value wrapper, napi_value table) {
  // The property keeps the table alive in a way that the collector can see through, so the reference may be weak.
  const napi_property_descriptor keep = {"owner", nullptr, nullptr, nullptr, nullptr, table, napi_default, nullptr};
  napi_define_properties(env, wrapper, 1, &keep);
  napi_create_reference(env, table, 0, &cursor.table);
}
