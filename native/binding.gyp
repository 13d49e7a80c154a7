{
  "targets": [
    {
      "target_name": "mpatrol",
      "type": "shared_library",
      "product_prefix": "lib",
      "sources": ["<!@(node ../scripts/core-sources.js)"],
      "include_dirs": [".", "<!(node -p \"require('path').relative('.', require('node-api-headers').include_dir)\")"],
      "defines": ["NAPI_VERSION=8", "NODE_API_EXPERIMENTAL_BASIC_ENV_OPT_OUT"],
      "cflags!": ["-O3", "-fno-omit-frame-pointer"],
      "cflags": [
        "-O2",
        "-g1",
        "-U_FORTIFY_SOURCE",
        "-fvisibility=hidden",
        "-fasynchronous-unwind-tables",
        "-fno-stack-protector",
        "-fno-plt",
        "-Wall",
        "-Wextra"
      ],
      "cflags_cc": ["-std=gnu++17", "-fno-threadsafe-statics", "-fvisibility-inlines-hidden"],
      "ldflags": ["-Wl,--as-needed", "-Wl,-z,now", "-Wl,-z,defs", "-Wl,-z,nodelete", "-Wl,-Bsymbolic-functions"],
      "libraries": ["-ldl"]
    }
  ]
}
