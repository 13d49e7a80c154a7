{
  "variables": {
    "napi_headers": "<!(node -p \"require('path').relative('.', require('node-api-headers').include_dir)\")"
  },
  "targets": [
    {
      "target_name": "mpatrol",
      "type": "shared_library",
      "product_prefix": "lib",
      "dependencies": ["libdl", "libpthread"],
      "sources": ["<!@(node gyp/sources.js <(OS))"],
      "include_dirs": [".", "<(napi_headers)"],
      "defines": ["NAPI_VERSION=8", "NODE_API_EXPERIMENTAL_BASIC_ENV_OPT_OUT"],
      "cflags": [
        "-O2",
        "-g1",
        "-U_FORTIFY_SOURCE",
        "-fvisibility=hidden",
        "-fasynchronous-unwind-tables",
        "-fno-stack-protector",
        "-fno-plt",
        "-include gyp/old-glibc/old_names.h"
      ],
      "cflags_cc": ["-fno-threadsafe-statics", "-fvisibility-inlines-hidden"],
      "ldflags": [
        "-Wl,--as-needed",
        "-Wl,-z,now",
        "-Wl,-z,defs",
        "-Wl,-z,nodelete",
        "-Wl,-Bsymbolic-functions"
      ]
    },
    {
      "target_name": "planted",
      "type": "loadable_module",
      "sources": ["planted/planted.cc"],
      "include_dirs": ["<(napi_headers)"],
      "cflags": ["-O0", "-g1", "-fno-stack-protector"],
      "ldflags": ["-Wl,--as-needed"]
    },
    {
      "target_name": "libdl",
      "includes": ["gyp/old-glibc/library.gypi"],
      "sources": ["gyp/old-glibc/libdl.cc"],
      "libraries": ["-Wl,-soname=libdl.so.2"]
    },
    {
      "target_name": "libpthread",
      "includes": ["gyp/old-glibc/library.gypi"],
      "sources": ["gyp/old-glibc/libpthread.cc"],
      "libraries": ["-Wl,-soname=libpthread.so.0"]
    }
  ]
}
